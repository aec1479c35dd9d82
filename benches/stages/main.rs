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
        (Input::new(geometry, &model.bar_geometry, demo::RATE_HZ), Activations::new(geometry));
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
        activations.step(&model, &input.bands.magnitudes).unwrap();
        cqt.push(&activations.output);
        features.push(
            &model,
            &input.semitones.magnitudes,
            [activations.levels(), activations.rises()],
        );
        history.extend(&activations.output);
    }
    let (mut cnn, mut inversion) = (Cnn::new(geometry), Inversion::new(geometry));
    let (mut evidence, mut filter, prior) =
        (Evidence::new(geometry), Filter::new(geometry), TempoPrior::new(geometry));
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
    time("activations", &mut || activations.step(&model, &input.bands.magnitudes).unwrap());
    time("cqt as a direct product", &mut || cqt.transform(&model.kernel));
    time("cqt as an fft and a sparse kernel", &mut || sparse.transform(&history));
    time("cnn", &mut || cnn.run(&model, &cqt.channels).unwrap());
    time("inversion", &mut || inversion.run(geometry, &cqt.channels, &cnn.by_tempo));
    time("filter", &mut || {
        evidence.read(geometry, &inversion.logits, &prior);
        filter.predict(geometry, 0.5, 1.0);
        filter.weigh(geometry, &Hints::default(), &inversion.logits, &evidence, 1.0);
    });
    let (mut last_beat, mut fine_grid) = (LastBeat::new(geometry), FineGrid::default());
    time("the last beat", &mut || {
        last_beat.read(&activations.output);
        filter.weigh_phases(&last_beat.fit);
    });
    time("best guess and fine grid", &mut || {
        let guess =
            BestGuess { continuous_steps: 9, ..BestGuess::of(&filter, geometry, None, 1.0) };
        std::hint::black_box(fine_grid.refine(&guess, input.seconds(), &input.onsets));
    });
    time("bar features", &mut || {
        features.push(
            &model,
            &input.semitones.magnitudes,
            [activations.levels(), activations.rises()],
        );
    });
    let mut bar_network = BarNetwork::new(&model);
    time("bar network, once a beat", &mut || {
        bar_network.step(&model, &features.of_beat(&model, [-1.5, -1.0, -0.5])).unwrap();
    });
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = stages
}
criterion_main!(benches);
