//! The time that each stage of the tracker takes for one step.

#[path = "../support/demo.rs"]
mod demo;
mod sparse_cqt;

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use tactus::internal::*;

fn stages(criterion: &mut Criterion) {
    let model = Model::embedded().unwrap();
    let geometry = &model.geometry;
    let (mut input, mut activations) =
        (Input::new(geometry, &model.bar_geometry, demo::RATE_HZ), Activations::new(&model));
    let (mut cqt, mut history) = (Cqt::new(geometry), Vec::new());
    let mut features = Features::new(&model, 8.0);
    let frames: Vec<[f32; 2]> = demo::samples().iter().map(|&sample| [sample; 2]).collect();
    let mut rest = &frames[..];
    for step in 0..100 {
        if step > 0 {
            input.finish_step();
        }
        input.fill(&mut rest);
        input.analyse(geometry);
        activations.step(&model, &input);
        cqt.push(&activations.output);
        features.push(&model, &input.semitones.magnitudes, activations.onsets());
        history.extend(&activations.output);
    }
    let (mut cnn, mut inversion) = (Cnn::new(geometry), Inversion::new(geometry));
    let (mut cnn_output, mut decoder) = (CnnOutput::new(geometry), Decoder::new(geometry, 0.0));
    let mut sparse = sparse_cqt::SparseCqt::new(geometry);
    cqt.transform(&model.kernel);
    sparse.transform(&history);
    println!(
        "the sparse CQT differs from the direct one by {:.1} % of its peak",
        100.0 * sparse.error_against(&cqt)
    );

    let mut time = |name: &str, stage: &mut dyn FnMut()| {
        // Once first, so that later stages have their input even when this one is filtered out.
        stage();
        criterion.bench_function(name, |bencher| bencher.iter(&mut *stage));
    };
    time("both spectrograms and onsets", &mut || input.analyse(geometry));
    time("activations", &mut || activations.step(&model, &input));
    time("cqt as a direct product", &mut || cqt.transform(&model.kernel));
    time("cqt as an fft and a sparse kernel", &mut || sparse.transform(&history));
    time("cnn", &mut || cnn.run(&model, &cqt.channels).unwrap());
    time("inversion", &mut || inversion.run(geometry, &cqt.channels, &cnn.by_tempo));
    time("the cnn's chances", &mut || cnn_output.update(geometry, &inversion.logits));
    for (name, cnn_output) in [("decoder after the cnn", Some(&cnn_output)), ("decoder", None)] {
        let (seconds, activations, onsets) = (input.seconds(), &activations.output, &input.onsets);
        let heard = Observation {
            other_levels: &[],
            expected_beat: None,
            bass_rise: 0.0,
            seconds,
            activations,
            pulse_chance: Some(1.0),
            quiet_seconds: 0.0,
            cnn_output,
            onsets,
        };
        time(name, &mut || decoder.step(geometry, &heard, &Hints::default()));
    }
    time("bar features", &mut || {
        features.push(&model, &input.semitones.magnitudes, activations.onsets());
    });
    let mut bar_network = BarNetwork::new(&model);
    time("bar network, once a beat", &mut || {
        bar_network
            .step(&model.bar, &model, &features.of_beat(&model, [-1.5, -1.0, -0.5]))
            .unwrap();
    });
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = stages
}
criterion_main!(benches);
