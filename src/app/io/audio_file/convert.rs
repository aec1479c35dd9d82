//! Brings a later part of a joined file to the sample rate and the channels of its first part.

use anyhow::ensure;
use rubato::audioadapter_buffers::direct::SequentialSliceOfVecs;
use rubato::{Async, FixedAsync, PolynomialDegree, Resampler, Resizable};

use crate::Tracker;

/// No codec's packet is longer.
const MAX_PACKET_FRAMES: usize = 1 << 16;

#[derive(Default)]
pub struct Converter {
    /// With the rate that it takes.
    resampler: Option<(u32, Async<f32>)>,
}

impl Converter {
    pub fn convert(
        &mut self,
        samples: &mut Vec<Vec<f32>>,
        from_hz: u32,
        (to_hz, channels): (u32, usize),
    ) -> anyhow::Result<()> {
        if samples.len() != channels {
            *samples = samples.iter().cycle().take(channels).cloned().collect();
        }
        let frames = samples.first().map_or(0, Vec::len);
        if from_hz == to_hz || frames == 0 {
            return Ok(());
        }
        ensure!(Tracker::SAMPLE_RATES_HZ.contains(&from_hz), crate::Error::SampleRate(from_hz));
        let resampler = match &mut self.resampler {
            Some((rate_hz, resampler)) if *rate_hz == from_hz => resampler,
            slot => {
                let ratio = f64::from(to_hz) / f64::from(from_hz);
                let new = Async::new_poly(
                    ratio,
                    1.0,
                    PolynomialDegree::Septic,
                    MAX_PACKET_FRAMES,
                    channels,
                    FixedAsync::Input,
                )?;
                &mut slot.insert((from_hz, new)).1
            }
        };
        resampler.set_chunk_size(frames)?;
        let room = resampler.output_frames_next();
        let mut converted = vec![vec![0.0; room]; channels];
        let input = SequentialSliceOfVecs::new(samples, channels, frames)?;
        let output = &mut SequentialSliceOfVecs::new_mut(&mut converted, channels, room)?;
        let (_, written) = resampler.process_into_buffer(&input, output, None)?;
        converted.iter_mut().for_each(|channel| channel.truncate(written));
        *samples = converted;
        Ok(())
    }
}
