//! Passes what the performer does to the clock, and to the tracker as hints.

use super::settings::{Gesture, Output, Settings};
use super::{Engine, Listen};
use crate::tracker::hints::{Choice, Hints};
use crate::tracker::units::Bpm;

impl<L: Listen> Engine<L> {
    pub fn perform(&mut self, gesture: Gesture, settings: &Settings) {
        let stream = &mut self.stream;
        let now = stream.now;
        match gesture {
            Gesture::Tap => {
                if let Some(tempo) = stream.taps.tap(self.schedule.seconds(now)) {
                    stream.clock.tap(now, tempo, stream.taps.count, settings);
                    stream.choice = Some(Choice { tempo, made_at: now, is_tap: true });
                }
            }
            Gesture::Follow(tempo) => {
                stream.choice = Some(Choice { tempo, made_at: now, is_tap: false })
            }
            Gesture::One => stream.clock.pin_downbeat(now),
            Gesture::Scale(ratio) => {
                if let Some(tempo) = stream.clock.tracked_tempo() {
                    self.perform(Gesture::Follow(Bpm(tempo.0 * ratio)), settings);
                }
            }
            Gesture::Reset => {
                stream.resets = stream.resets.wrapping_add(1);
                stream.clock.release();
            }
            Gesture::StartStop => stream.clock.start_or_stop(now),
            Gesture::NewSong => {
                stream.clock.change_song(now);
                stream.taps = Default::default();
                self.perform(Gesture::Reset, settings);
            }
        }
    }

    pub(super) fn hints(&mut self, settings: &Settings, host_tempo: Option<Bpm>) -> Hints {
        // Half and double correct the present reading, so the tracker is asked to stay with it.
        // A target does that already.
        let is_new_speed = self.stream.speed.replace(settings.speed) != Some(settings.speed);
        let is_free = is_new_speed && settings.target_tempo.is_none();
        if let Some(tempo) = self.stream.clock.tracked_tempo().filter(|_| is_free) {
            self.perform(Gesture::Follow(tempo), settings);
        }
        let [min_tempo, max_tempo] = settings.tempo_range();
        Hints {
            min_tempo,
            max_tempo,
            is_held: settings.hold && self.stream.clock.tracked_tempo().is_some(),
            is_click_playing: settings.output == Output::Click,
            beats_per_bar: settings.metre.beats_per_bar(),
            response: settings.response,
            hint: host_tempo.filter(|tempo| settings.host_hint && (1.0..1000.0).contains(&tempo.0)),
            choice: self.stream.choice,
            resets: self.stream.resets,
        }
    }
}
