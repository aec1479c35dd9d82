//! The beats that were found in a file.

use crate::app::io::audio_file::Timing;
use crate::engine::output::{Beat, Confidence};
use crate::tracker::Pulse;
use crate::tracker::hindsight::map::BeatMap;
use crate::tracker::rhythm::Description;
use crate::tracker::units::{Bpm, SampleTime};

#[derive(Clone)]
pub struct Track {
    pub sample_rate_hz: u32,
    pub seconds: f64,
    pub beats: Vec<Beat>,
    /// Each beat's tempo then reaches exactly to the next beat.
    pub has_hindsight: bool,
    pub timing: Timing,
    pub description: Option<Description>,
    /// For rehearsals: MIDI's Start, Stop and Continue, with their times in seconds.
    pub transport: Vec<(f64, String)>,
    /// Of the learned songs that were listened for.
    pub song_names: Vec<String>,
}

impl Track {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self {
            sample_rate_hz,
            seconds: 0.0,
            beats: Vec::new(),
            has_hindsight: false,
            timing: Timing::default(),
            description: None,
            transport: Vec::new(),
            song_names: Vec::new(),
        }
    }

    /// Replaces the beats with those found with hindsight. Phrases count from each song's first bar.
    pub fn take_map(&mut self, map: &BeatMap, phrase_bars: u8) {
        (self.beats, self.has_hindsight) = (Vec::new(), true);
        for passage in map.passages() {
            let mut bars = 0;
            // A host's timeline can start before zero.
            for found in passage.into_iter().filter(|found| found.seconds >= 0.0) {
                bars += u32::from(found.position == 1);
                let is_counting = bars > 0 && phrase_bars > 0;
                self.beats.push(Beat {
                    time: SampleTime(
                        (found.seconds * f64::from(self.sample_rate_hz)).round() as u64
                    ),
                    position: found.position,
                    beats_per_bar: found.beats_per_bar,
                    tempo: found.tempo,
                    confidence: Confidence { beat: found.confidence, bar: found.bar_confidence },
                    song: None,
                    bar: None,
                    bar_in_phrase: is_counting
                        .then(|| ((bars - 1) % u32::from(phrase_bars)) as u8 + 1),
                });
            }
        }
    }

    /// `None` before the first beat, and from a beat's length after the last of a song.
    pub fn pulse_at(&self, time: SampleTime) -> Option<Pulse> {
        let beat = self.beats[..self.beats.partition_point(|beat| beat.time <= time)].last()?;
        let phase = (time.0 - beat.time.0) as f64
            / f64::from(self.sample_rate_hz)
            / beat.tempo.beat_seconds();
        (phase < 1.0).then(|| {
            Pulse::new(beat.tempo, f64::from(beat.position - 1) + phase, beat.beats_per_bar)
        })
    }

    pub fn seconds_of(&self, beat: &Beat) -> f64 {
        beat.time.0 as f64 / f64::from(self.sample_rate_hz)
    }

    /// The tempo of most of the file: the median over runs of up to sixteen beats near the usual
    /// tempo, which is finer than any one beat and is not pulled by a passage at another.
    pub fn tempo(&self) -> Option<Bpm> {
        let usual = median(self.beats.iter().map(|beat| beat.tempo.0).collect())?;
        let run_tempo = |run: &[Beat]| {
            let seconds = self.seconds_of(&run[run.len() - 1]) - self.seconds_of(&run[0]);
            60.0 * (run.len() - 1) as f64 / seconds
        };
        let runs = self.beats.windows((self.beats.len() / 2).clamp(2, 17)).map(run_tempo);
        Some(Bpm(
            median(runs.filter(|bpm| (bpm / usual - 1.0).abs() < 0.04).collect()).unwrap_or(usual)
        ))
    }

    /// Such as "126.0 BPM, 4 beats a bar".
    pub fn outline(&self) -> String {
        match self.tempo().zip(self.beats_per_bar()) {
            Some((tempo, beats_per_bar)) => {
                format!("{:.1} BPM, {beats_per_bar} beats a bar", tempo.0)
            }
            None => "no pulse".to_owned(),
        }
    }

    pub fn beats_per_bar(&self) -> Option<u8> {
        let count =
            |metre: &u8| self.beats.iter().filter(|beat| beat.beats_per_bar == *metre).count();
        (2..=7).max_by_key(count).filter(|_| !self.beats.is_empty())
    }
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}
