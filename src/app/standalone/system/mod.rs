//! Opens streams on the system's own audio devices, through `cpal`.

mod callbacks;
mod discovery;

use std::sync::Arc;

use anyhow::{Context, bail};
use callbacks::{play, record};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, SampleFormat, Stream, StreamConfig, SupportedStreamConfig};
use discovery::{Named, first_that_opens, inputs, outputs};
pub use discovery::{device_names, has_output, silence_alsa};

use super::health::Health;
use super::process_thread::Packet;
use super::speaker::{Speaker, SpeakerLink};
use crate::Tracker;
use crate::app::instance::devices::DeviceChoices;

const QUEUE_PACKETS: usize = 1024;

/// Calls `$build` with the type of a device's samples.
macro_rules! with_sample_type {
    ($format:expr, $build:ident($($argument:expr),*)) => {
        match $format {
            SampleFormat::F32 => $build::<f32>($($argument),*),
            SampleFormat::I32 => $build::<i32>($($argument),*),
            SampleFormat::I24 => $build::<cpal::I24>($($argument),*),
            SampleFormat::I16 => $build::<i16>($($argument),*),
            format => bail!("its sample format, {format}, is not supported"),
        }
    };
}

/// Audio runs until this is dropped.
pub struct OpenStream {
    pub name: String,
    pub rate_hz: u32,
    /// The most that the device has.
    pub channel_count: u16,
    /// It may deliver nothing while nothing plays.
    pub is_loopback: bool,
    pub health: Arc<Health>,
    _stream: Stream,
}

/// The chosen buffer size, and then the device's own for one that refuses it.
fn with_buffer<T>(
    config: &SupportedStreamConfig,
    frames: Option<u32>,
    mut build: impl FnMut(StreamConfig) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let mut of_size = |buffer_size| build(StreamConfig { buffer_size, ..config.config() });
    match frames.map(|frames| of_size(BufferSize::Fixed(frames))) {
        Some(Ok(built)) => Ok(built),
        _ => of_size(BufferSize::Default),
    }
}

pub fn open_input(choices: &DeviceChoices) -> anyhow::Result<(OpenStream, rtrb::Consumer<Packet>)> {
    let devices = (inputs as fn() -> _, cpal::default_host().default_input_device());
    first_that_opens(choices.input.as_deref(), devices, |named| {
        let (config, channel_count) = input_config(named, &choices.input_channels)?;
        if !Tracker::SAMPLE_RATES_HZ.contains(&config.sample_rate()) {
            bail!(crate::Error::SampleRate(config.sample_rate()));
        }
        let sides = match choices.input_channels[..] {
            [] => [1, config.channels().min(2)],
            [only] => [only; 2],
            [left, right, ..] => [left, right],
        };
        let sides = sides.map(|channel| usize::from(channel.max(1)) - 1);
        with_buffer(&config, choices.buffer_frames, |stream_config| {
            let ((packets, queue), health) = (rtrb::RingBuffer::new(QUEUE_PACKETS), Arc::default());
            let stream = with_sample_type!(
                config.sample_format(),
                record(&named.device, stream_config, sides, packets, &health)
            )?;
            Ok((OpenStream::of(named, stream, health, config.sample_rate(), channel_count)?, queue))
        })
    })
}

/// The default, unless that lacks a wanted channel; and the most channels that there can be.
fn input_config(named: &Named, channels: &[u16]) -> anyhow::Result<(SupportedStreamConfig, u16)> {
    let default = if named.is_loopback {
        named.device.default_output_config()
    } else {
        named.device.default_input_config()
    }?;
    let needed = channels.iter().copied().max().unwrap_or(1);
    let ranges = named.device.supported_input_configs().into_iter().flatten();
    let alike = ranges.filter(|range| range.sample_format() == default.sample_format());
    let mut configs: Vec<_> =
        alike.filter_map(|range| range.try_with_sample_rate(default.sample_rate())).collect();
    configs.sort_by_key(SupportedStreamConfig::channels);
    configs.insert(0, default);
    let most = configs.iter().map(SupportedStreamConfig::channels).max().unwrap_or(0);
    let config = configs.into_iter().find(|config| config.channels() >= needed);
    Ok((
        config.with_context(|| format!("it has {most} channels, and so no channel {needed}"))?,
        most,
    ))
}

/// At the device's own rate: on macOS, asking for another would change it for every program.
pub fn open_output(choices: &DeviceChoices) -> anyhow::Result<(OpenStream, SpeakerLink)> {
    let devices = (outputs as fn() -> _, cpal::default_host().default_output_device());
    first_that_opens(choices.output.as_deref(), devices, |named| {
        let config = named.device.default_output_config()?;
        with_buffer(&config, choices.buffer_frames, |stream_config| {
            let ((speaker, link), health) = (Speaker::new(config.sample_rate()), Arc::default());
            let stream = with_sample_type!(
                config.sample_format(),
                play(&named.device, stream_config, speaker, &health)
            )?;
            Ok((
                OpenStream::of(named, stream, health, config.sample_rate(), config.channels())?,
                link,
            ))
        })
    })
}

impl OpenStream {
    fn of(
        named: &Named,
        stream: Stream,
        health: Arc<Health>,
        rate_hz: u32,
        channel_count: u16,
    ) -> anyhow::Result<Self> {
        stream.play()?;
        Ok(Self {
            name: named.name.clone(),
            rate_hz,
            channel_count,
            is_loopback: named.is_loopback,
            health,
            _stream: stream,
        })
    }
}
