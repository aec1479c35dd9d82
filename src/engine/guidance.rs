//! Keeps what the performer has told the tracker, and turns that and the settings into its hints.

use super::settings::{Output, Settings, Speed};
use crate::tracker::hints::{Choice, Hints, TargetTempi};
use crate::tracker::units::{Bpm, SampleTime};

#[derive(Default)]
pub struct Guidance {
    pub choice: Option<Choice>,
    resets: u32,
    speed: Option<Speed>,
}

impl Guidance {
    pub fn choose(&mut self, tempo: Bpm, made_at: SampleTime) {
        self.choice = Some(Choice { tempo, made_at, is_on_beat: false, replaces_range: true });
    }

    pub fn reset(&mut self) {
        self.resets = self.resets.wrapping_add(1);
    }

    /// Half and double correct the tempo that is `tracked`, so the tracker is asked to stay with
    /// it. A target tempo keeps it there already.
    pub fn notice_speed(&mut self, settings: &Settings, tracked: Option<Bpm>, now: SampleTime) {
        let is_new = self.speed.replace(settings.speed) != Some(settings.speed);
        if let Some(tempo) = tracked.filter(|_| is_new && settings.target_tempo.is_none()) {
            self.choose(tempo, now);
        }
    }

    pub fn hints(&self, settings: &Settings, host_tempo: Option<Bpm>, has_beat: bool) -> Hints {
        let [min_tempo, max_tempo] = settings.tempo_range();
        let mut targets = settings.target_tempi();
        let tempi = [(); 3].map(|()| targets.next());
        Hints {
            min_tempo,
            max_tempo,
            targets: tempi[1].map(|_| TargetTempi { tempi, reach: settings.target_range.into() }),
            is_held: settings.hold && has_beat,
            is_click_playing: settings.output == Output::Click,
            beats_per_bar: settings.metre.beats_per_bar(),
            response: settings.response,
            hint: host_tempo.filter(|tempo| settings.host_hint && (1.0..1000.0).contains(&tempo.0)),
            choice: self.choice,
            resets: self.resets,
            pass: None,
        }
    }
}
