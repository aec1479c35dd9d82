//! The system's own audio devices, through `cpal`.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use anyhow::{Context, bail};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{Device, ErrorKind, FromSample, SampleFormat, SizedSample, Stream, StreamConfig};

use super::deck::{Deck, DeckPlan, Flags};
use super::{Devices, Running};
use crate::engine::Block;
use crate::units::Frame;

const CHUNK_FRAMES: usize = 4096;

/// Calls `$build` with the type of a device's samples.
macro_rules! with_sample_type {
    ($format:expr, $build:ident($($argument:expr),*)) => {
        match $format {
            SampleFormat::F32 => $build::<f32>($($argument),*),
            SampleFormat::I32 => $build::<i32>($($argument),*),
            SampleFormat::I24 => $build::<cpal::I24>($($argument),*),
            SampleFormat::I16 => $build::<i16>($($argument),*),
            format => bail!("the device's sample format, {format}, is not supported"),
        }
    };
}

fn name_of(device: &Device) -> String {
    device
        .description()
        .map_or_else(|_| "unnamed device".into(), |description| description.name().to_owned())
}

/// The names of the inputs and of the outputs.
pub fn device_names() -> [Vec<String>; 2] {
    let host = cpal::default_host();
    [host.input_devices(), host.output_devices()]
        .map(|devices| devices.into_iter().flatten().map(|device| name_of(&device)).collect())
}

fn find(
    devices: impl Iterator<Item = Device>,
    wanted: Option<&str>,
    default: Option<Device>,
) -> anyhow::Result<Device> {
    let Some(wanted) = wanted else { return default.context("there is no audio device") };
    let matches =
        devices.filter(|device| name_of(device).to_lowercase().contains(&wanted.to_lowercase()));
    let shortest = matches.min_by_key(|device| name_of(device).len());
    shortest.with_context(|| {
        format!("there is no audio device named \"{wanted}\"; see tactus live --list")
    })
}

pub fn has_output() -> bool {
    cpal::default_host()
        .default_output_device()
        .is_some_and(|device| device.default_output_config().is_ok())
}

pub fn start(devices: &Devices, plan: DeckPlan) -> anyhow::Result<Running> {
    let (host, flags) = (cpal::default_host(), Arc::clone(&plan.flags));
    let output = find(host.output_devices()?, devices.output, host.default_output_device());
    let output = output.and_then(|device| {
        Ok((device.default_output_config().context("the audio output does not open")?, device))
    });
    if plan.plays_demo {
        let (config, device) = output?;
        let mut bridge = Bridge::new(plan.build(config.sample_rate())?, true);
        let fill = move |frames: &mut [Frame]| bridge.process(frames);
        let stream =
            with_sample_type!(config.sample_format(), play(&device, config.into(), fill, &flags))?;
        return Ok(Running { description: name_of(&device), _streams: Box::new(stream) });
    }

    let input = find(host.input_devices()?, devices.input, host.default_input_device())?;
    let config = input.default_input_config().context("the audio input does not open")?;
    let sample_rate = config.sample_rate();
    let mut bridge = Bridge::new(plan.build(sample_rate)?, devices.monitor);
    let (mut to_speakers, mut from_input) = rtrb::RingBuffer::new(2 * CHUNK_FRAMES);
    let speakers = output.and_then(|(config, device)| {
        let fill =
            move |frames: &mut [Frame]| frames.fill_with(|| from_input.pop().unwrap_or_default());
        with_sample_type!(
            config.sample_format(),
            play(&device, StreamConfig { sample_rate, ..config.into() }, fill, &flags)
        )
    });
    // Clock needs no speakers, so their failure matters only to someone who asked for them.
    let speakers =
        if devices.monitor || devices.output.is_some() { Some(speakers?) } else { speakers.ok() };
    let take = move |frames: &mut [Frame]| {
        bridge.process(frames);
        frames.iter().for_each(|&frame| _ = to_speakers.push(frame));
    };
    let stream =
        with_sample_type!(config.sample_format(), record(&input, config.into(), take, &flags))?;
    Ok(Running {
        description: format!("{} at {sample_rate} Hz", name_of(&input)),
        _streams: Box::new((stream, speakers)),
    })
}

/// Runs the deck on interleaved frames.
struct Bridge {
    deck: Deck,
    passes_input: bool,
    /// Left and right as heard, then left and right as played.
    channels: [Vec<f32>; 4],
}

impl Bridge {
    fn new(deck: Deck, passes_input: bool) -> Self {
        Self { deck, passes_input, channels: [(); 4].map(|()| vec![0.0; CHUNK_FRAMES]) }
    }

    fn process(&mut self, frames: &mut [Frame]) {
        let [heard_left, heard_right, left, right] =
            self.channels.each_mut().map(|channel| &mut channel[..frames.len()]);
        for (index, &frame) in frames.iter().enumerate() {
            [heard_left[index], heard_right[index]] = frame;
            [left[index], right[index]] = if self.passes_input { frame } else { [0.0; 2] };
        }
        // Unless asked, a microphone is only listened to, and the output has just the click.
        let sidechain = (!self.passes_input).then_some([&*heard_left, &*heard_right]);
        self.deck
            .process(Block { main: &mut [left, right], sidechain, ..Block::default() }, |_, _| {});
        for (index, frame) in frames.iter_mut().enumerate() {
            *frame = [left[index], right[index]];
        }
    }
}

fn on_error(flags: &Arc<Flags>) -> impl FnMut(cpal::Error) + use<> {
    let flags = Arc::clone(flags);
    move |error| {
        if matches!(error.kind(), ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated) {
            flags.has_lost_device.store(true, Ordering::Relaxed);
        }
    }
}

fn record<T: SizedSample>(
    device: &Device,
    config: StreamConfig,
    mut take: impl FnMut(&mut [Frame]) + Send + 'static,
    flags: &Arc<Flags>,
) -> anyhow::Result<Stream>
where
    f32: FromSample<T>,
{
    let (width, mut frames) = (usize::from(config.channels), Vec::with_capacity(CHUNK_FRAMES));
    let callback = move |samples: &[T], _: &_| {
        for chunk in samples.chunks(CHUNK_FRAMES * width) {
            frames.clear();
            frames.extend(
                chunk
                    .chunks_exact(width)
                    .map(|frame| [frame[0], frame[1 % width]].map(T::to_sample::<f32>)),
            );
            take(&mut frames);
        }
    };
    let stream = device.build_input_stream(config, callback, on_error(flags), None)?;
    Ok(stream.play().map(|()| stream)?)
}

fn play<T: SizedSample + FromSample<f32>>(
    device: &Device,
    config: StreamConfig,
    mut fill: impl FnMut(&mut [Frame]) + Send + 'static,
    flags: &Arc<Flags>,
) -> anyhow::Result<Stream> {
    let (width, mut frames) = (usize::from(config.channels), vec![[0.0; 2]; CHUNK_FRAMES]);
    let callback = move |samples: &mut [T], _: &_| {
        for chunk in samples.chunks_mut(CHUNK_FRAMES * width) {
            fill(&mut frames[..chunk.len() / width]);
            for (samples, frame) in chunk.chunks_exact_mut(width).zip(&frames) {
                samples.fill(T::EQUILIBRIUM);
                samples
                    .iter_mut()
                    .zip(frame)
                    .for_each(|(sample, value)| *sample = T::from_sample(value.clamp(-1.0, 1.0)));
            }
        }
    };
    let stream = device.build_output_stream(config, callback, on_error(flags), None)?;
    Ok(stream.play().map(|()| stream)?)
}
