//! Holds a map of beats with the sound of each, and writes it as compact text.

use base64::prelude::{BASE64_STANDARD_NO_PAD as BASE64, Engine};
use serde::{Deserialize, Serialize};

use super::sound::{BeatSound, VALUES};
use crate::tracker::hindsight::map::MapBeat;
#[cfg(feature = "app")]
use crate::tracker::hindsight::map::{BeatMap, Corrections};
use crate::tracker::units::Bpm;

/// No two beats of a passage are nearer or further apart than this.
pub const BEAT_SECONDS: std::ops::RangeInclusive<f64> = 0.1..=5.0;

/// A beat's attack is looked for this far from it.
#[cfg(feature = "app")]
pub const ATTACK_REACH_SECONDS: f64 = 0.06;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct KnownBeat {
    pub beat: MapBeat,
    pub sound: BeatSound,
    /// How long after the beat its strongest attack came, if it had one.
    pub attack_ms: Option<i8>,
}

/// Unbroken passages, in order. None is empty.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Vec<KnownBeat>>")]
pub struct KnownMap(pub Vec<Vec<KnownBeat>>);

impl KnownMap {
    #[cfg(feature = "app")]
    pub fn with(&self, corrections: &Corrections) -> BeatMap {
        let found = self.0.iter().map(|passage| passage.iter().map(|known| known.beat).collect());
        BeatMap { found: found.collect(), corrections: corrections.clone() }
    }

    pub fn beats(&self) -> impl Iterator<Item = &KnownBeat> + Clone {
        self.0.iter().flatten()
    }
}

/// Has each beat's tempo reach exactly to the next. The last keeps that of the one before.
pub fn set_tempi(passage: &mut [KnownBeat]) {
    for index in 1..passage.len() {
        let tempo = Bpm(60.0 / (passage[index].beat.seconds - passage[index - 1].beat.seconds));
        (passage[index - 1].beat.tempo, passage[index].beat.tempo) = (tempo, tempo);
    }
}

impl TryFrom<Vec<Vec<KnownBeat>>> for KnownMap {
    type Error = &'static str;

    fn try_from(mut passages: Vec<Vec<KnownBeat>>) -> Result<Self, Self::Error> {
        let is_whole = |passage: &Vec<KnownBeat>| {
            let mut gaps =
                passage.windows(2).map(|pair| pair[1].beat.seconds - pair[0].beat.seconds);
            passage.len() > 1 && gaps.all(|gap| BEAT_SECONDS.contains(&gap))
        };
        if !passages.iter().all(is_whole)
            || !passages.iter().flatten().is_sorted_by_key(|known| known.beat.seconds)
        {
            return Err("its beats are out of order, or too near or far apart");
        }
        passages.iter_mut().for_each(|passage| set_tempi(passage));
        Ok(Self(passages))
    }
}

/// Seconds, position, beats a bar, both confidences in percent, the attack, and the sound.
impl From<KnownBeat> for String {
    fn from(KnownBeat { beat, sound, attack_ms }: KnownBeat) -> Self {
        let pairs = sound.0.as_chunks().0.iter();
        let bytes: Vec<u8> =
            pairs.map(|&[high, low]| (high << 4) as u8 | low as u8 & 0x0F).collect();
        let [sure, bar_sure] =
            [beat.confidence, beat.bar_confidence].map(|chance| (100.0 * chance).round());
        let (attack, sound) =
            (attack_ms.map_or("-".into(), |ms| ms.to_string()), BASE64.encode(bytes));
        format!(
            "{:.5} {} {} {sure} {bar_sure} {attack} {sound}",
            beat.seconds, beat.position, beat.beats_per_bar
        )
    }
}

impl TryFrom<String> for KnownBeat {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let parse = || {
            let [seconds, position, metre, sure, bar_sure, attack, sound] =
                text.split(' ').collect::<Vec<_>>()[..]
            else {
                return None;
            };
            let chance =
                |percent: &str| Some(f32::from(percent.parse::<u8>().ok()?.min(100)) / 100.0);
            let beat = MapBeat {
                seconds: seconds.parse().ok().filter(|seconds: &f64| seconds.abs() < 1e7)?,
                tempo: Bpm(0.0),
                position: position.parse().ok()?,
                beats_per_bar: metre.parse().ok()?,
                confidence: chance(sure)?,
                bar_confidence: chance(bar_sure)?,
            };
            let bytes: [u8; VALUES / 2] = BASE64.decode(sound).ok()?.try_into().ok()?;
            let sound = BeatSound(std::array::from_fn(|index| {
                (bytes[index / 2] << (4 * (index % 2))) as i8 >> 4
            }));
            let is_in_bar =
                (1..=beat.beats_per_bar).contains(&beat.position) && beat.beats_per_bar <= 32;
            is_in_bar.then_some(Self { beat, sound, attack_ms: attack.parse().ok() })
        };
        parse().ok_or("a beat cannot be read")
    }
}
