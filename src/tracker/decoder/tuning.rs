//! Holds the constants of the decoder that were tuned by measuring.
//!
//! "Without" gives the rough cost of removing a mechanism, on the GTZAN sets and on the cases that
//! `measure` makes from them.

// Which beat: `beat_hmm.rs`.

/// The usual change from one beat's length to the next, as a share of it.
pub const TEMPO_SPREAD: f32 = 0.023;
/// No change of tempo costs more than this, in log odds.
pub const TEMPO_JUMP_COST: f32 = 12.0;
/// How much the activation counts, as the power of its likelihood.
/// Without it, beat F falls by 1.3.
pub const ACTIVATION_POWER: f32 = 0.76;
/// Added to the activation, so that a beat on which nothing is played stays possible.
pub const ACTIVATION_FLOOR: f32 = 0.051;
/// The activation, with that floor, that speaks neither for a beat nor against one.
pub const ACTIVATION_NEUTRAL: f32 = 0.2;
/// The first beats count even though the CNN cannot yet know that there is a pulse.
pub const MIN_PULSE_CHANCE: f32 = 0.3;
/// Outputs overlap in what they heard, so each counts to this power for each step that it covers.
/// Without them, beat F falls by 4.6, and most drops after a breakdown are missed.
pub const CNN_POWER: f32 = 0.15;
/// No single output may rule a state out.
pub const MIN_CNN_CHANCE: f32 = 0.0000034;

// Which tempi are wanted: `tempo_prior.rs`.

/// The log odds against half and double the tempo, for each second that it has been followed.
/// Without it, the tempo halves in three of five half-time sections.
pub const LEVEL_LOG_ODDS_PER_SECOND: f32 = 0.34;
/// A level is not defended until it has been followed for this long.
pub const LEVEL_OPEN_SECONDS: f32 = 4.0;
/// After this long, its defence grows no stronger.
pub const LEVEL_MAX_SECONDS: f32 = 30.0;
/// The bar network's odds against another level of the tempo count to this power. Its odds in
/// favour do not count, so it never causes a change.
/// Without it, a clipped song is often doubled; real music scores the same.
pub const LEVEL_POWER: f32 = 0.35;
/// The share of an unwanted tempo's chance that goes to its half and to its double.
pub const OCTAVE_SHARE: f32 = 0.3;
/// How far the tempo may be from one that the performer chose.
pub const CHOICE_OCTAVES: f64 = 0.25;
/// Music that contradicts that choice for this long is another song.
pub const CHOICE_PATIENCE_SECONDS: f64 = 10.0;
/// The weight of tempi that are far from the host's.
pub const UNHINTED_WEIGHT: f32 = 0.05;

// Exactly when: `timing.rs`.

/// One way of keeping time. These are standard deviations for each beat.
pub struct Mode {
    pub time_seconds: f64,
    /// Of the period and of its slope, as shares of the period.
    pub period: f64,
    pub slope: f64,
    /// Of the activation's peak and of the attack, about the true beat.
    pub peak_seconds: f64,
    pub attack_seconds: f64,
}

/// Without it, every steady record wavers by over 1 BPM, and no tempo lasts through a riser.
pub const MACHINE: Mode = Mode {
    time_seconds: 0.00019,
    period: 0.000069,
    slope: 0.0,
    peak_seconds: 0.0099,
    attack_seconds: 0.0015,
};
/// Without it, F at 25 ms falls by 1.4.
pub const PLAYER: Mode = Mode {
    time_seconds: 0.0048,
    period: 0.0029,
    slope: 0.00019,
    peak_seconds: 0.013,
    attack_seconds: 0.017,
};
/// Without it, half as many clips are followed when their speed swings.
pub const FREE: Mode = Mode {
    time_seconds: 0.0079,
    period: 0.012,
    slope: 0.0041,
    peak_seconds: 0.0073,
    attack_seconds: 0.025,
};
/// [from][to], in the order machine, player, free: the chance of a switch on each beat.
pub const MODE_SWITCH_CHANCES: [[f64; 3]; 3] =
    [[0.0, 0.0056, 0.00097], [0.0027, 0.0, 0.023], [0.004, 0.035, 0.0]];
pub const FIRST_MODE_CHANCES: [f64; 3] = [0.1, 0.5, 0.4];
/// The share of a change in tempo that goes on into the next beat.
pub const SLOPE_KEPT: f64 = 0.8;
/// The odds that a full, trusted peak of the activation is the beat. They are in seconds, since they
/// multiply a density over time.
pub const PEAK_ODDS_SECONDS: f64 = 3.0;
/// Peaks are looked for this far from the expected beat, and at most this share of a beat.
pub const PEAK_REACH_SECONDS: f64 = 0.14;
pub const PEAK_REACH_BEATS: f64 = 0.3;
/// The same for the strongest attack near the beat, if that is perfectly sharp.
/// Without attacks, a third more steady records waver by over 1 BPM.
pub const ATTACK_ODDS_SECONDS: f64 = 0.5;
/// A softer attack's odds fall by its sharpness to this power, so only drums and plucks count.
pub const ATTACK_SHARPNESS_POWER: f64 = 8.0;
/// An attack is looked for this far from the expected beat.
pub const ATTACK_REACH_SECONDS: f64 = 0.03;
/// How uncertain a new beat's time is, and its period, as a share of itself.
pub const FIRST_TIME_SECONDS: f64 = 0.029;
pub const FIRST_PERIOD: f64 = 0.015;
/// A new beat is first run over this much of what was already heard.
pub const REPLAY_SECONDS: f64 = 1.6;
/// A player's usual period is the mean over this many heard beats.
pub const USUAL_PERIOD_BEATS: f64 = 32.0;
/// On a beat with no trust, the period moves this share of the way back to the usual one.
/// Without it, fewer drops are met after a riser or a roll that speeds up.
pub const USUAL_PERIOD_PULL: f64 = 0.62;
/// A period that differs from the usual by more than this share is a real change, and stays.
pub const USUAL_PERIOD_REACH: f64 = 0.025;

// How much to believe: `trust.rs`.

/// Sound that is less clear than the song's usual loses trust, by that ratio to this power.
pub const CLARITY_POWER: f32 = 1.4;
/// Added to that power while a machine is playing, which has no reason to follow unclear sound.
pub const MACHINE_CLARITY_POWER: f32 = 9.3;
/// The same power for the sound that speaks for a rival beat.
pub const RIVAL_CLARITY_POWER: f32 = 2.7;
/// Added to that while the rival keeps changing, as it does in a riser.
/// Without it, the tempo is lost in half of the risers.
pub const UNSTEADY_CLARITY_POWER: f32 = 5.9;
/// A steady rival moves the usual clarity at this share of the rate, so a less clear song can take over.
pub const RIVAL_CLARITY_SHARE: f32 = 0.084;
/// A rival starts to count as steady once the HMM has kept to it for about this long.
pub const STEADY_SECONDS: f32 = 1.2;
/// A period that moves by more than this share has not been kept.
pub const STEADY_PERIOD: f64 = 0.03;
/// The share of the way that the usual clarity moves in each step that agrees.
pub const USUAL_CLARITY_RATE: f32 = 0.018;
/// A rival beat counts as disagreement when it is this many times likelier than the one played.
pub const RIVAL_ODDS: f32 = 1.5;
/// Disagreement grows by the trust and falls by this in each step.
pub const DISAGREEMENT_LEAK: f32 = 0.11;
/// The disagreement at which a rival takes over from a beat that has been hit every time. It takes
/// less if beats have been missed, or the time is free.
pub const PATIENCE_STEPS: f32 = 8.0;
/// The share of the way that the hit rate moves with each beat, upward and downward.
pub const HIT_RATE_RISE: f32 = 0.1;
pub const HIT_RATE_FALL: f32 = 0.015;
/// After Hold, the CNN still remembers what was held through for about this long.
pub const AFTER_HOLD_SECONDS: f32 = 1.2;

// One tempo for a long time: `grid.rs`.

/// Beats that scatter about a line by less than this are played on that line. At 14 ms, half as many
/// steady records waver, but a tenth fewer beats of a wandering band are within 30 ms.
pub const STEADY_SCATTER_SECONDS: f64 = 0.004;
/// The count that is played closes on the line at no more than this share of the tempo.
pub const LINE_SLEW: f64 = 0.0025;
/// Beats that scatter by less than this are a machine's, and their line is remembered.
pub const MACHINE_SCATTER_SECONDS: f64 = 0.018;
/// The line is forgotten when no beat has been heard on it for this long.
pub const GRID_MEMORY_SECONDS: f64 = 60.0;
/// The remembered line is played while the bass rises by less than this share of its usual.
pub const THIN_BASS_SHARE: f32 = 0.4;
/// While the music is on the line, the CNN runs after this many steps.
pub const GRID_CNN_STEPS: u8 = 6;

// Searching, locked and coasting: `lock.rs`.

/// A lock needs a pulse to be this likely.
pub const LOCK_PULSE_CHANCE: f32 = 0.75;
/// The pulse must have stayed so for this long.
pub const LOCK_PULSE_SECONDS: f32 = 0.65;
/// The HMM must have kept to one beat for this long.
pub const LOCK_STEADY_SECONDS: f32 = 0.45;
/// That beat must be this clear.
pub const LOCK_CLARITY: f32 = 0.6;
/// The clarity that is needed falls by this for each second of waiting.
pub const LOCK_CLARITY_PER_SECOND: f32 = 0.4;
/// The lock ends when a pulse is this unlikely.
pub const UNLOCK_PULSE_CHANCE: f32 = 0.1;
/// While locked, the CNN runs after this many steps.
pub const CLEAR_CNN_STEPS: u8 = 4;
/// It runs sooner while the beat is less clear than `CLEAR_CLARITY`, so that a cut is noticed.
pub const UNCLEAR_CNN_STEPS: u8 = 3;
pub const CLEAR_CLARITY: f32 = 0.5;

// The bar: `bar_hmm.rs`.

/// Added to each network's chance of a position, so that neither can rule one out. The CNN's floor is
/// higher, since it hears too little of a long bar and can be sure and wrong.
/// Without the CNN, downbeat F falls by 0.4; without the bar network, by 9.
pub const CNN_POSITION_FLOOR: f32 = 0.02;
pub const BAR_NETWORK_FLOOR: f32 = 0.005;
/// In log odds: a bar that ends early or is followed by another metre, and any other jump.
/// Without either, the one takes over twice as long to find after a short bar or a new metre.
pub const NEW_BAR_COST: f32 = 9.0;
pub const POSITION_JUMP_COST: f32 = 16.0;
/// Another bar line takes over when it is this many times likelier than the one played.
/// Without it, a near tie flips the bar line; downbeat F is the same.
pub const BAR_RIVAL_ODDS: f32 = 2.0;

/// The chance that a learned song, once it is sure, has the bar right.
pub const SONG_CONFIDENCE: f32 = 0.95;

// Confidences: stated log odds = slope × raw log odds + offset. `measure calibration` fits them.

pub const BEAT_CALIBRATION: [f32; 2] = [0.6, 0.42];
pub const BAR_CALIBRATION: [f32; 2] = [0.52, 0.25];

// Hindsight.

/// The CNN's output describes the music of about this long ago.
pub const CNN_LAG_SECONDS: f64 = 2.0;
/// With the whole song heard, a change of bar line or metre costs this many times as much.
pub const HINDSIGHT_BAR_STIFFNESS: f32 = 3.0;
