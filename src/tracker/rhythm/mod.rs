//! Describes the rhythm's swing, clarity, complexity and style. Runs beside the tracker, never on
//! the audio thread.

#[cfg(feature = "app")]
pub mod signature;
mod swing;

use swing::BeatProfile;
pub use swing::Swing;

use crate::tracker::front_end::onsets::BLOCKS_PER_SECOND;
use crate::tracker::units::wrapped;
use crate::tracker::vector::{flat, peak, softmax};
use crate::tracker::{Pulse, Step};

/// Below this mean chance, the style is "unsure".
const SURE_STYLE_CHANCE: f32 = 0.3;
const MIN_SECONDS: f32 = 1.0;
/// How long after an attack the spectrogram rises most.
const RISE_DELAY_SECONDS: f64 = 0.02;
/// Bass, middle and treble count alike toward complexity, though they differ in width.
const REGISTER_FIRST_BANDS: [usize; 3] = [0, 7, 48];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Description {
    pub swing: Swing,
    /// The beat divides in three, as in 6/8 and 12/8.
    pub is_compound: bool,
    /// The mean chance that the model gave to the beat that was tracked.
    pub clarity: f32,
    /// The mean depth of the attacks: 0 on a beat, 0.5 on an eighth, 1 anywhere else.
    pub complexity: f32,
    /// An index into the model's styles, or `None` if unsure.
    pub style: Option<usize>,
}

impl Description {
    #[cfg(feature = "app")]
    pub fn style_name<'a>(&self, styles: &'a [String]) -> &'a str {
        self.style.and_then(|style| styles.get(style)).map_or("unsure", String::as_str)
    }
}

/// Sums over the steps that had a pulse.
pub struct Describer {
    memory_seconds: f64,
    seconds: f32,
    profile: BeatProfile,
    swing: Swing,
    agreement_seconds: f32,
    /// For each register, the attacks' total strength and their total depth.
    attacks: [[f32; 2]; 3],
    style_seconds: Vec<f32>,
}

impl Describer {
    /// Older music fades with this time constant. Infinity weighs a whole file evenly.
    pub fn new(memory_seconds: f64) -> Self {
        Self {
            memory_seconds,
            seconds: 0.0,
            profile: BeatProfile::EMPTY,
            swing: Swing::STRAIGHT,
            agreement_seconds: 0.0,
            attacks: [[0.0; 2]; 3],
            style_seconds: Vec::new(),
        }
    }

    pub fn add(&mut self, step: &Step) {
        let (Some(pulse), Some(pipeline)) = (step.estimate.pulse, step.pipeline) else { return };
        let geometry = &step.model.geometry;
        let seconds = geometry.step_seconds() as f32;
        self.fade((-geometry.step_seconds() / self.memory_seconds).exp() as f32);
        self.seconds += seconds;
        self.agreement_seconds +=
            seconds * pipeline.decoder.agreement * pipeline.network.cnn.pulse_chance();
        self.add_attack_times(step, &pulse);
        // Swing changes slowly, so a few times a second is often enough.
        if pipeline.has_cnn_run {
            self.swing = self.profile.swing();
        }

        let frames = pipeline.network.activations.rises();
        for (age_frames, rises) in frames.outer_iter().rev().enumerate() {
            let age_seconds =
                age_frames as f64 / geometry.frame_rate_hz as f64 + RISE_DELAY_SECONDS;
            self.add_attack_depths(
                flat(&rises),
                pulse.beat_phase.0 - age_seconds / pulse.tempo.beat_seconds(),
            );
        }

        let mut by_cnn = pipeline.network.cnn.style_logits().to_vec();
        softmax(&mut by_cnn);
        let by_bar_network =
            pipeline.bar.prediction.as_ref().map_or(&by_cnn, |prediction| &prediction.styles);
        self.style_seconds.resize(by_cnn.len(), 0.0);
        for ((sum, cnn), bar_network) in
            self.style_seconds.iter_mut().zip(&by_cnn).zip(by_bar_network)
        {
            *sum += seconds * (cnn + bar_network) / 2.0;
        }
    }

    pub fn description(&self) -> Option<Description> {
        let (style, style_seconds) = peak(self.style_seconds.iter().copied());
        let loudest = self.attacks.iter().map(|[strength, _]| *strength).fold(1e-9, f32::max);
        // A register that is almost empty has only noise to offer.
        let depths =
            self.attacks.iter().map(|[strength, depth]| depth / strength.max(0.1 * loudest));
        (self.seconds >= MIN_SECONDS).then(|| Description {
            swing: self.swing,
            is_compound: self.profile.is_compound(),
            clarity: self.agreement_seconds / self.seconds,
            complexity: depths.sum::<f32>() / self.attacks.len() as f32,
            style: (style_seconds / self.seconds > SURE_STYLE_CHANCE).then_some(style),
        })
    }

    fn fade(&mut self, kept: f32) {
        self.profile.fade(kept);
        let totals = [&mut self.seconds, &mut self.agreement_seconds].into_iter();
        (totals.chain(self.attacks.as_flattened_mut()).chain(&mut self.style_seconds))
            .for_each(|sum| *sum *= kept);
    }

    fn add_attack_times(&mut self, step: &Step, pulse: &Pulse) {
        let (onsets, now_seconds) =
            (&step.input.onsets, step.input.schedule.seconds(step.estimate.time));
        let step_blocks = BLOCKS_PER_SECOND / step.model.geometry.steps_per_second();
        for block in onsets.known_blocks().rev().take(step_blocks as usize) {
            let age_seconds = now_seconds - block as f64 / BLOCKS_PER_SECOND as f64;
            self.profile.add(
                pulse.beat_phase.0 - age_seconds / pulse.tempo.beat_seconds(),
                onsets.strength(block),
            );
        }
    }

    fn add_attack_depths(&mut self, rises: &[f32], beats: f64) {
        let is_near = |bar_position: f64| wrapped(beats - bar_position, 1.0).abs() < 0.125;
        let depth = if is_near(0.0) {
            0.0
        } else if is_near(self.swing.eighths.into()) {
            0.5
        } else {
            1.0
        };
        let mut rest = rises;
        for (sums, &first_band) in self.attacks.iter_mut().zip(&REGISTER_FIRST_BANDS).rev() {
            let register;
            (rest, register) = rest.split_at(first_band);
            // Cubed, so that attacks outweigh the flutter of held sounds.
            let strength = (register.iter().sum::<f32>() / register.len() as f32).powi(3);
            *sums = [sums[0] + strength, sums[1] + strength * depth];
        }
    }
}
