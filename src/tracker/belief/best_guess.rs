//! The filter's belief in, one tempo, phase and bar line out. It stays with its last answer until
//! a rival is clearly better, so a near tie does not flip back and forth.

use super::evidence::Phases;
use super::filter::Filter;
use crate::tracker::geometry::{Geometry, PHASE_STEPS};
use crate::tracker::vector::peak;
use crate::units::{Bpm, wrapped};

const STEPS: isize = PHASE_STEPS as isize;
/// How many times likelier another bar line must be to take over.
const BAR_LOYALTY: f32 = 3.0;

#[derive(Debug, Clone, Copy)]
pub struct BestGuess {
    pub tempo: Bpm,
    /// A count that runs on smoothly for as long as `continuous_steps` grows.
    pub beats: f64,
    pub continuous_steps: u32,
    pub bar: BarLine,
    /// The share of the belief that lies at this tempo and phase.
    pub support: f32,
}

#[derive(Debug, Clone, Copy)]
pub struct BarLine {
    pub beats_per_bar: u8,
    /// A count of beats that is a downbeat.
    pub downbeat: i64,
}

impl PartialEq for BarLine {
    fn eq(&self, other: &Self) -> bool {
        self.beats_per_bar == other.beats_per_bar
            && (self.downbeat - other.downbeat) % i64::from(self.beats_per_bar) == 0
    }
}

impl BarLine {
    /// The same bar line, in a count that is `beats` higher.
    pub fn shifted(self, beats: i64) -> Self {
        Self { downbeat: self.downbeat + beats, ..self }
    }
}

/// A tempo bin and a phase step, and the cells around them.
#[derive(Clone, Copy)]
pub struct Cell {
    tempo: isize,
    step: isize,
}

impl Cell {
    pub fn nearest(geometry: &Geometry, tempo: Bpm, beats: f64) -> Self {
        Self {
            tempo: geometry.tempo_bin(tempo.0).round() as isize,
            step: (beats.rem_euclid(1.0) * STEPS as f64).round() as isize,
        }
    }

    fn around(self, tempi: isize, steps: isize) -> impl Iterator<Item = Self> {
        (self.tempo - tempi..=self.tempo + tempi).flat_map(move |tempo| {
            (self.step - steps..=self.step + steps).map(move |step| Self { tempo, step })
        })
    }

    fn value(self, grid: &[Phases]) -> f32 {
        let phases = grid.get(self.tempo as usize);
        phases.map_or(0.0, |phases| phases[self.step.rem_euclid(STEPS) as usize])
    }

    pub fn mass(self, grid: &[Phases], tempi: isize, steps: isize) -> f32 {
        self.around(tempi, steps).map(|cell| cell.value(grid)).sum()
    }

    fn climbed(self, grid: &[Phases]) -> Self {
        let (best, _) = peak(self.around(1, 2).map(|cell| cell.mass(grid, 1, 1)));
        self.around(1, 2).nth(best).unwrap_or(self)
    }
}

impl BestGuess {
    /// `loyalty` is how many times likelier a rival must be to take over.
    pub fn of(filter: &Filter, geometry: &Geometry, last: Option<Self>, loyalty: f32) -> Self {
        let grid = &filter.beat_belief;
        let (index, _) = peak(grid.as_flattened().iter().copied());
        let (tempo, step) = (index as isize / STEPS, index as isize % STEPS);
        let mut centre = Cell { tempo, step }.climbed(grid);
        let expected = last.map(|last| Self {
            beats: last.beats + geometry.step_seconds() / last.tempo.beat_seconds(),
            ..last
        });
        if let Some(expected) = expected {
            let incumbent = Cell::nearest(geometry, expected.tempo, expected.beats).climbed(grid);
            if incumbent.mass(grid, 2, 2) * loyalty >= centre.mass(grid, 2, 2) {
                centre = incumbent;
            }
        }

        // A tempo bin is 3 % wide, so the answer lies between cells.
        let support = centre.mass(grid, 2, 3).max(f32::MIN_POSITIVE);
        let mean = |of: fn(Cell) -> isize| {
            let sum: f32 =
                (centre.around(2, 3)).map(|cell| of(cell) as f32 * cell.value(grid)).sum();
            f64::from(sum / support)
        };
        let tempo = Bpm(geometry.bpm_at(mean(|cell| cell.tempo)));
        let phase = mean(|cell| cell.step) / STEPS as f64;
        let continued = expected.filter(|expected| {
            wrapped(phase - expected.beats, 1.0).abs() < 0.15
                && tempo.log_distance(expected.tempo) < 0.06
        });
        let beats = continued.map_or(phase, |last| last.beats + wrapped(phase - last.beats, 1.0));
        let bar = bar_line(filter, geometry, centre, (beats - phase).round() as i64, continued);
        Self {
            tempo,
            beats,
            continuous_steps: continued.map_or(0, |last| last.continuous_steps.saturating_add(1)),
            bar,
            support,
        }
    }
}

/// The likeliest metre and downbeat. `beat` is the count of the beat that `centre` lies in.
fn bar_line(
    filter: &Filter,
    geometry: &Geometry,
    centre: Cell,
    beat: i64,
    last: Option<BestGuess>,
) -> BarLine {
    let mut best = (f32::MIN, BarLine { beats_per_bar: 4, downbeat: 0 });
    for (metre, bar) in geometry.metre_states() {
        for position in 0..i64::from(metre) {
            let mass: f32 = (centre.around(2, 3))
                .filter(|cell| (0..geometry.tempi as isize).contains(&cell.tempo))
                .map(|cell| {
                    let state =
                        (position as isize * STEPS + cell.step).rem_euclid(bar.len() as isize);
                    filter.belief[[cell.tempo as usize, bar.start + state as usize]]
                })
                .sum();
            let line = BarLine { beats_per_bar: metre, downbeat: beat - position };
            let is_incumbent = last.is_some_and(|last| last.bar == line);
            let score = if is_incumbent { mass * BAR_LOYALTY } else { mass };
            if score > best.0 {
                best = (score, line);
            }
        }
    }
    best.1
}
