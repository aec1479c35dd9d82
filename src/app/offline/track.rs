//! The beats that were found in a file.

use crate::engine::output::{Beat, Confidence};
use crate::engine::settings::{Settings, Speed};
use crate::tracker::Pulse;
use crate::tracker::hindsight::FoundBeat;
use crate::tracker::units::{Bpm, SampleTime};

pub struct Track {
    pub sample_rate_hz: u32,
    pub seconds: f64,
    pub beats: Vec<Beat>,
    /// Each beat's tempo then reaches exactly to the next beat.
    pub has_hindsight: bool,
    /// For rehearsals: MIDI's Start, Stop and Continue, with their times in seconds.
    pub transport: Vec<(f64, String)>,
}

impl Track {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self {
            sample_rate_hz,
            seconds: 0.0,
            beats: Vec::new(),
            has_hindsight: false,
            transport: Vec::new(),
        }
    }

    /// Replaces the beats with those found with hindsight. Phrases count from each song's first bar.
    pub fn take_songs(&mut self, songs: Vec<Vec<FoundBeat>>, settings: &Settings) {
        (self.beats, self.has_hindsight) = (Vec::new(), true);
        for song in songs {
            let mut bars = 0;
            for found in corrected(song, settings) {
                bars += u32::from(found.position == 1);
                let is_counting = bars > 0 && settings.phrase_bars > 0;
                self.beats.push(Beat {
                    time: SampleTime(
                        (found.seconds * f64::from(self.sample_rate_hz)).round() as u64
                    ),
                    position: found.position,
                    beats_per_bar: found.beats_per_bar,
                    tempo: found.tempo,
                    confidence: Confidence { beat: found.confidence, bar: found.bar_confidence },
                    bar_in_phrase: is_counting
                        .then(|| ((bars - 1) % u32::from(settings.phrase_bars)) as u8 + 1),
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

/// With the performer's half, double or off-beat.
fn corrected(song: Vec<FoundBeat>, settings: &Settings) -> Vec<FoundBeat> {
    let halfway = |beat: &FoundBeat| FoundBeat {
        seconds: beat.seconds + beat.tempo.beat_seconds() / 2.0,
        ..*beat
    };
    let first_downbeat = song.iter().position(|beat| beat.position == 1).unwrap_or(0);
    let mut beats: Vec<FoundBeat> = match settings.speed {
        Speed::Normal if !settings.off_beat => return song,
        Speed::Normal => song,
        Speed::Half => song.into_iter().skip(first_downbeat % 2).step_by(2).collect(),
        Speed::Double => song.iter().flat_map(|beat| [*beat, halfway(beat)]).collect(),
    };
    let factor = settings.speed.factor();
    for (index, beat) in beats.iter_mut().enumerate() {
        beat.tempo.0 *= factor;
        if settings.speed != Speed::Normal {
            let count = index as i64 - (first_downbeat as f64 * factor) as i64;
            beat.position = count.rem_euclid(beat.beats_per_bar.into()) as u8 + 1;
        }
        if settings.off_beat {
            *beat = halfway(beat);
        }
    }
    for index in 1..beats.len() {
        beats[index - 1].tempo = Bpm(60.0 / (beats[index].seconds - beats[index - 1].seconds));
    }
    beats
}
