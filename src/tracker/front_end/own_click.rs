//! Recognises sound that holds only Tactus's own click.
//!
//! A click that comes back through the microphone is a perfect pulse, always a little late. Once
//! the band has stopped, following it would slow down for ever.

use ndarray::Array2;

use crate::tracker::geometry::Geometry;
use crate::tracker::hints::CLICK_TONES_HZ;

/// Bands this near a tone are the click's, and those further than `FAR_HZ` are not.
const NEAR_HZ: f64 = 90.0;
const FAR_HZ: f64 = 350.0;
/// A click's sudden start spreads nearly this share of its rise over the far bands.
const MAX_FAR_SHARE: f32 = 0.2;
/// The last click is remembered for longer than the slowest beat.
const KEPT_PER_STEP: f32 = 0.93;

#[derive(Default)]
pub struct OwnClick {
    last_frame: Vec<f32>,
    click_rise: f32,
}

impl OwnClick {
    /// `magnitudes` is one step's [frame, band].
    pub fn is_alone(&mut self, geometry: &Geometry, magnitudes: &Array2<f32>) -> bool {
        self.last_frame.resize(geometry.bands(), 0.0);
        let (mut near_rise, mut far_rise) = (0.0, 0.0);
        for ((_, band), &magnitude) in magnitudes.indexed_iter() {
            let rise = (magnitude - self.last_frame[band]).max(0.0).powi(2);
            self.last_frame[band] = magnitude;
            let distances_hz =
                CLICK_TONES_HZ.map(|hz| (geometry.band_edges_hz[band + 1] - hz).abs());
            let distance_hz = distances_hz[0].min(distances_hz[1]);
            if distance_hz < NEAR_HZ {
                near_rise += rise;
            } else if distance_hz > FAR_HZ {
                far_rise += rise;
            }
        }
        self.click_rise = (self.click_rise * KEPT_PER_STEP).max(near_rise);
        far_rise < MAX_FAR_SHARE * self.click_rise
    }
}
