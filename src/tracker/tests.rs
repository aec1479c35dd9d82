use std::f32::consts::TAU;

use proptest::prelude::*;

use super::geometry::CHANNELS;
use super::network::cnn::stack_features;
use super::network::cqt::Cqt;
use super::vector::peak;
use super::*;
use crate::music::{RATE_HZ, ROCK, Song};

#[cfg(feature = "app")]
#[test]
fn rust_agrees_with_python() {
    #[derive(serde::Deserialize)]
    struct Moment {
        step: u64,
        activations: Vec<f32>,
        every_97th_logit: Vec<f32>,
        summary: Vec<f32>,
    }
    #[derive(serde::Deserialize)]
    struct Fixture {
        moments: Vec<Moment>,
        bar_positions: Vec<f32>,
        backward_bar_positions: Vec<f32>,
    }
    let Fixture { moments, bar_positions, backward_bar_positions } =
        serde_json::from_str(include_str!("../../tests/fixtures/parity.json")).unwrap();
    let mut file = crate::internal::AudioFile::open("assets/demo.ogg".as_ref()).unwrap();
    let mut tracker = Tracker::new(file.sample_rate_hz).unwrap();
    let model = Arc::clone(&tracker.model);
    let mut features = bar::features::Features::new(&model, f64::INFINITY);
    let mut play_to = |tracker: &mut Tracker, step: u64| {
        let frames = tracker.schedule().end_of(step).0 - tracker.input.now.0;
        let samples = &file.read(frames as usize).unwrap().unwrap()[0];
        let frames: Vec<Frame> = samples.iter().map(|&sample| [sample; 2]).collect();
        let keep = |step: &Step| {
            let activations = &step.pipeline.unwrap().network.activations;
            let onsets = [activations.levels(), activations.rises()];
            features.push(&model, &step.input.semitones.magnitudes, onsets);
        };
        tracker.push(&frames, keep).unwrap();
    };
    for moment in moments {
        play_to(&mut tracker, moment.step);
        let network = &mut tracker.pipeline.as_mut().unwrap().network;
        network.read(&tracker.model).unwrap();
        let logits: Vec<f32> = network.inversion.logits.iter().copied().step_by(97).collect();
        for (rust, python, tolerance) in [
            (&network.activations.output.last().unwrap()[..], &moment.activations, 1e-3),
            (&logits, &moment.every_97th_logit, 1e-2),
            (&network.cnn.summary, &moment.summary, 1e-2),
        ] {
            assert_eq!(rust.len(), python.len());
            assert!(
                rust.iter().zip(python).all(|(a, b)| (a - b).abs() < tolerance),
                "{rust:?} for {python:?}"
            );
        }
    }

    play_to(&mut tracker, 120);
    for (graph, beats, mut python) in [
        (&model.bar, Vec::from_iter(2..22), bar_positions),
        (model.backward_bar().unwrap(), Vec::from_iter((2..22).rev()), backward_bar_positions),
    ] {
        let (mut network, mut rust) = (bar::network::BarNetwork::new(&model), Vec::new());
        for beat in beats {
            let times = [-1, 0, 1].map(|near| f64::from(beat + near) / 2.0 - 12.0);
            rust = network
                .step(graph, &model, &features.of_beat(&model, times))
                .unwrap()
                .bar_positions;
        }
        vector::softmax(&mut python);
        let agrees = |(rust, python): (&f32, &f32)| (rust / python).ln().abs() < 0.02;
        assert!(rust.iter().zip(&python).all(agrees), "{rust:?} for {python:?}");
    }
}

/// The CQT, at `last_beats`, of a kick, a snare and hats, each as a channel of smooth bumps.
fn drum_cqt(model: &Model, bpm: f32, last_beats: f32) -> Cqt {
    let mut cqt = Cqt::new(&model.geometry);
    for age in (0..model.geometry.cqt_frames).rev() {
        let beats = last_beats - age as f32 / model.geometry.frame_rate_hz as f32 * bpm / 60.0;
        let bumps = |period: f32, start: f32| {
            (8.0 * period * period * ((TAU * (beats - start) / period).cos() - 1.0)).exp()
        };
        let mut channels = [0.0; CHANNELS];
        channels[..3].copy_from_slice(&[bumps(1.0, 0.0), bumps(2.0, 1.0), bumps(0.5, 0.1)]);
        cqt.push(&[channels]);
    }
    cqt.transform(&model.kernel);
    cqt
}

/// The paper's Figure 1.
#[test]
fn a_change_of_tempo_shifts_the_cqt() {
    let model = Model::embedded().unwrap();
    let slow = drum_cqt(&model, 150.0, 0.3);
    for shift in [4, 8, 12] {
        let ratio = (shift as f32 / model.geometry.bins_per_octave as f32).exp2();
        // Heard at the same place in the bar, over the bins whose windows are not capped.
        let fast = drum_cqt(&model, 150.0 * ratio, 0.3);
        let first = model.geometry.cqt_hz.partition_point(|&hz| hz < 2.4);
        let difference = |by: usize| {
            let pairs = slow.channels.iter().zip(&fast.channels).flat_map(|(a, b)| {
                a.magnitude[first..first + 40].iter().zip(&b.magnitude[first + by..])
            });
            pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
        };
        assert_eq!(peak((0..20).map(|by| -difference(by))).0, shift);
        assert!(
            difference(shift) < 0.05 * peak(slow.channels[0].magnitude[first..].iter().copied()).1
        );
    }
}

#[test]
fn phase_alignment_stays_constant_while_the_phases_turn() {
    let model = Model::embedded().unwrap();
    let geometry = &model.geometry;
    let (tempo, harmonics) = (36, geometry.harmonics.len());
    let measure = |step: u8| {
        let cqt = drum_cqt(&model, geometry.bpm_at(tempo as f64) as f32, f32::from(step) / 20.0);
        let mut features = ndarray::Array2::zeros(((harmonics + 10) * CHANNELS, geometry.tempi));
        stack_features(geometry, &cqt.channels, &mut features);
        // The hats at twice the beat rate, which is the third of five aligned harmonics.
        let part = |row: usize| features[[(harmonics + row) * CHANNELS + 2, tempo]];
        (
            cqt.channels[2].at(geometry.harmonic_offsets[geometry.harmonic(2.0)] + tempo).arg(),
            part(7).atan2(part(2)),
        )
    };
    let (phases, alignments): (Vec<f32>, Vec<f32>) = (0..20).map(measure).unzip();
    assert!(phases.iter().any(|phase| (phase - phases[0]).abs() > 3.0));
    // They are a tenth of a beat late, which is a fifth of their own cycle.
    assert!(
        alignments.iter().all(|alignment| (alignment + TAU / 5.0).abs() < 0.15),
        "{alignments:?}"
    );
}

fn estimates(tracker: &mut Tracker, samples: &[f32], block_lengths: &[usize]) -> Vec<Estimate> {
    let (mut estimates, mut rest) = (Vec::new(), samples);
    let mut lengths = block_lengths.iter().cycle();
    while !rest.is_empty() {
        let block = rest.split_off(..rest.len().min(*lengths.next().unwrap())).unwrap();
        tracker.push_mono(block, |estimate| estimates.push(estimate)).unwrap();
    }
    estimates
}

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn estimates_do_not_depend_on_block_size(rate_hz in 30_000u32..60_000, mut lengths in prop::collection::vec(0usize..9000, 0..6)) {
        lengths.push(1);
        let samples = Song::of(ROCK, 120.0, 4.0).samples;
        let whole = estimates(&mut Tracker::new(rate_hz).unwrap(), &samples, &[samples.len()]);
        prop_assert!(whole.last().unwrap().pulse.is_some());
        prop_assert_eq!(estimates(&mut Tracker::new(rate_hz).unwrap(), &samples, &lengths), whole);
    }
}

#[test]
fn sample_counts_past_32_bits_change_nothing() {
    let samples = Song::of(ROCK, 120.0, 10.0).samples;
    let early = estimates(&mut Tracker::new(RATE_HZ).unwrap(), &samples, &[512]);
    let mut tracker = Tracker::new(RATE_HZ).unwrap();
    let start = ((1 << 32) / u64::from(RATE_HZ) - 3) * u64::from(RATE_HZ);
    tracker.restart_at(SampleTime(start));
    let late = estimates(&mut tracker, &samples, &[512]);
    assert_eq!(early.len(), late.len());
    for (early, late) in early.iter().zip(&late).skip(50) {
        assert_eq!(late.time.0, early.time.0 + start);
        let (early, late) = (early.pulse.unwrap(), late.pulse.unwrap());
        assert!((early.tempo.0 - late.tempo.0).abs() < 0.01);
        assert!(
            crate::tracker::units::wrapped(early.downbeat_phase() - late.downbeat_phase(), 1.0)
                .abs()
                < 1e-3
        );
    }
}

#[test]
fn trackers_share_the_model_and_refuse_rates_past_the_limits() {
    let (a, b) = (Tracker::new(8_000).unwrap(), Tracker::new(384_000).unwrap());
    assert!(Arc::ptr_eq(&a.model, &b.model));
    assert!(matches!(Tracker::new(7_999), Err(Error::SampleRate(7_999))));
    assert!(Tracker::new(384_001).is_err());
}
