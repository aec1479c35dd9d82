//! Says where in a learned song the band is. Whatever is unsure is left out.

use super::song::Song;

const SURE_CHANCE: f32 = 0.8;
/// Followers may be clocked almost this many beats ahead of the estimate.
pub const BEATS_AHEAD: usize = 3;

/// What is sure of one beat.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct SongBeat {
    /// From 1, at the take's first downbeat.
    pub bar: Option<u16>,
    /// The beats since that downbeat.
    pub count: Option<u16>,
    /// The index of a section that starts on it.
    pub starts: Option<u16>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Location {
    /// The index of the song, among those that were given.
    pub song: u16,
    /// The present beat, and those after it.
    pub beats: [SongBeat; BEATS_AHEAD],
    pub section: Option<u16>,
    /// The next section, and the number of bars until it, this one included.
    pub next_section: Option<(u16, u16)>,
    /// The song's last hit has been heard.
    pub has_ended: bool,
    /// The last beat sounded as it did in the take, even if that was a rest.
    pub is_confirmed: bool,
}

/// The beats of the song that one heard beat is likely to have been, with their chances.
pub struct Likely<'a> {
    pub song: &'a Song,
    pub beats: Vec<(usize, f32)>,
}

impl Likely<'_> {
    /// What `read` says of the beat that comes so many `later`, if that is sure.
    fn sure<T: PartialEq>(&self, later: usize, read: impl Fn(usize) -> Option<T>) -> Option<T> {
        let answers = || {
            self.beats.iter().filter_map(|&(index, chance)| Some((read(index + later)?, chance)))
        };
        let chance_of = |answer: &T| {
            answers().filter(|(other, _)| other == answer).map(|(_, chance)| chance).sum::<f32>()
        };
        answers().map(|(answer, _)| answer).find(|answer| chance_of(answer) > SURE_CHANCE)
    }

    /// For a present beat that is so many `later` than the one that was heard.
    pub fn location(&self, index: usize, later: usize, is_confirmed: bool) -> Location {
        let (song, sections) = (self.song, &self.song.file.sections);
        let bar_at =
            |index: usize| song.marks.get(index).map(|mark| mark.bar).filter(|&bar| bar > 0);
        let kind_at =
            |index: usize| song.section_at(index).map(|section| song.kind_of(section) as u16);
        let start_at = |index: usize| {
            let is_first = index == 0 || song.section_at(index - 1) != song.section_at(index);
            kind_at(index).filter(|_| is_first)
        };
        let next_at = |index: usize| {
            let next = song.section_at(index).map_or(0, |section| section + 1);
            let bars = sections.get(next)?.bar.checked_sub(song.marks.get(index)?.bar)?;
            Some((song.kind_of(next) as u16, bars))
        };
        let count_at = |index: usize| bar_at(index).map(|_| (index - song.first_downbeat) as u16);
        let beat = |ahead: usize| SongBeat {
            bar: self.sure(later + ahead, bar_at),
            count: self.sure(later + ahead, count_at),
            starts: self.sure(later + ahead, start_at),
        };
        Location {
            song: index as u16,
            beats: std::array::from_fn(beat),
            section: self.sure(later, kind_at),
            next_section: self.sure(later, next_at),
            has_ended: is_confirmed
                && self.sure(0, |index| song.is_last_hit(index).then_some(())).is_some(),
            is_confirmed,
        }
    }

    /// How many times as long the song's beats become from the next one on, if that is a real change.
    pub fn coming_stretch(&self) -> Option<f64> {
        let index = self.sure(1, Some)?;
        let seconds =
            |index: Option<usize>| Some(self.song.beat(index?)?.beat.tempo.beat_seconds());
        let [earlier, last, next, later] =
            [-2, -1, 0, 1].map(|by| seconds(index.checked_add_signed(by)));
        let is_change = |before: f64, after: f64| (after / before).ln().abs() > 0.07;
        (is_change(last?, next?) && is_change(earlier?, later?)).then_some(next? / last?)
    }
}
