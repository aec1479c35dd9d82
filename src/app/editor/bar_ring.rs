//! Shows the tempo in large figures, inside a ring that fills once a bar.

use std::f32::consts::TAU;

use egui::{Align2, Color32, Painter, Pos2, Rect, Stroke, Vec2, vec2};

use super::{song_status, theme};
use crate::engine::clock::TransportState;
use crate::engine::{State, Status};

/// The gap between two beats' arcs, as a part of the ring.
const GAP_TURNS: f32 = 0.012;

#[derive(Default)]
pub struct BarRing {
    smooth_bpm: f64,
    shown_bpm: f64,
}

impl BarRing {
    pub fn show(&mut self, painter: &Painter, rect: Rect, status: &Status, frame_seconds: f32) {
        let size = rect.width().min(rect.height());
        let (centre, radius, width) = (rect.center(), size * 0.44, size * 0.055);
        let arc = |from: f32, to: f32, width: f32, colour: Color32| {
            let at = |part: u8| -> Pos2 {
                centre
                    + Vec2::angled(TAU * (from + (to - from) * f32::from(part) / 48.0 - 0.25))
                        * radius
            };
            if to > from {
                painter.line((0..=48).map(at).collect(), Stroke::new(width, colour));
            }
        };
        let caption = |text: &str, y: f32, scale: f32, colour| {
            theme::text(
                painter,
                centre + vec2(0.0, size * y),
                Align2::CENTER_CENTER,
                text,
                (size * scale).max(11.0),
                colour,
            );
        };
        let Some(pulse) = status.pulse else {
            let blink = song_status::blink(status);
            arc(0.0, 1.0, width, theme::RAISED.lerp_to_gamma(theme::BAR, blink.unwrap_or(0.0)));
            let (figure, scale, colour, words) = match (status.transport, status.state) {
                (TransportState::CountIn(beat), _) => (beat.to_string(), 0.4, theme::BAR, ""),
                _ if status.taps > 0 => (status.taps.to_string(), 0.4, theme::BAR, ""),
                _ if let Some(pulse) = status.idle_pulse.filter(|_| blink.is_some()) => {
                    (format!("{:.0}", pulse.tempo.0), 0.25, theme::DIM, "The song's tempo")
                }
                (_, State::Listening) => ("– – –".into(), 0.2, theme::HOVERED, "Finding the beat"),
                _ => ("– – –".into(), 0.2, theme::HOVERED, "Waiting for sound"),
            };
            theme::heavy_text(
                painter,
                centre - vec2(0.0, size * 0.03),
                Align2::CENTER_CENTER,
                figure,
                size * scale,
                colour,
            );
            return caption(words, 0.17, 0.06, theme::DIM);
        };

        let beats = f32::from(pulse.beats_per_bar);
        let phase = pulse.beat_phase.0 as f32;
        for beat in 1..=pulse.beats_per_bar {
            let (from, to) = (
                f32::from(beat - 1) / beats + GAP_TURNS / 2.0,
                f32::from(beat) / beats - GAP_TURNS / 2.0,
            );
            // The downbeat is wider as well as warmer.
            let (colour, width) =
                if beat == 1 { (theme::BAR, width * 1.45) } else { (theme::BEAT, width) };
            let colour = if status.state.is_following() { colour } else { theme::COOL };
            let glow = match beat.cmp(&pulse.beat_in_bar) {
                std::cmp::Ordering::Less => 0.28,
                std::cmp::Ordering::Equal => 0.28 + 0.72 * (1.0 - phase).powi(2),
                std::cmp::Ordering::Greater => 0.0,
            };
            arc(from, to, width, theme::RAISED.lerp_to_gamma(colour, glow));
            if beat == pulse.beat_in_bar {
                arc(from, from + (to - from) * phase, width, colour);
            }
        }
        let bpm = self.calm(pulse.tempo.0, frame_seconds.into());
        theme::heavy_text(
            painter,
            centre - vec2(0.0, size * 0.01),
            Align2::CENTER_CENTER,
            format!("{bpm:.1}"),
            size * 0.25,
            theme::TEXT,
        );
        caption("BPM", -0.2, 0.06, theme::DIM);
        let count = format!("{} of {}", pulse.beat_in_bar, pulse.beats_per_bar);
        let colour = if pulse.beat_in_bar == 1 { theme::BAR } else { theme::TEXT };
        theme::heavy_text(
            painter,
            centre + vec2(0.0, size * 0.22),
            Align2::CENTER_CENTER,
            count,
            size * 0.11,
            colour,
        );
    }

    /// Follows a real change at once, and does not flicker with a small one.
    fn calm(&mut self, bpm: f64, frame_seconds: f64) -> f64 {
        let is_jump = (bpm - self.smooth_bpm).abs() > 0.03 * bpm;
        self.smooth_bpm +=
            (bpm - self.smooth_bpm) * if is_jump { 1.0 } else { (frame_seconds / 0.8).min(1.0) };
        if (self.smooth_bpm - self.shown_bpm).abs() > 0.08 {
            self.shown_bpm = (self.smooth_bpm * 10.0).round() / 10.0;
        }
        self.shown_bpm
    }
}
