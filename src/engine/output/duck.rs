//! The ducking curve, which the audio thread plays and the view draws.

/// The clock knows when the beat will come, so the dip is already complete when it does.
pub const ATTACK_SECONDS: f64 = 0.006;

/// The gain at `phase`, from 0 to 1, of a division whose last `attack` part is the way down.
pub fn gain(phase: f32, attack: f32, depth: f32, shape: f32) -> f32 {
    let smooth = |x: f32| {
        let x = x.clamp(0.0, 1.0);
        x * x * (3.0 - 2.0 * x)
    };
    let recovered = smooth(phase / (0.15 + 0.75 * shape));
    let before_attack = smooth((1.0 - phase) / attack);
    1.0 - depth * (1.0 - recovered * recovered * before_attack)
}
