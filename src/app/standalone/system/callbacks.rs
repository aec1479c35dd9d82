//! Builds the callbacks that record from a device and play to one. They run on its own threads.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use cpal::traits::DeviceTrait;
use cpal::{Device, ErrorKind, FromSample, SizedSample, Stream, StreamConfig};

use crate::app::standalone::health::Health;
use crate::app::standalone::process_thread::{PACKET_FRAMES, Packet};
use crate::app::standalone::speaker::{MAX_FRAMES, Speaker};

fn on_error(health: &Arc<Health>) -> impl FnMut(cpal::Error) + use<> {
    let health = Arc::clone(health);
    move |error| match error.kind() {
        ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated => {
            health.is_lost.store(true, Ordering::Relaxed)
        }
        ErrorKind::Xrun => health.has_skipped.store(true, Ordering::Relaxed),
        _ => {}
    }
}

pub fn record<T: SizedSample>(
    device: &Device,
    config: StreamConfig,
    sides: [usize; 2],
    mut packets: rtrb::Producer<Packet>,
    health: &Arc<Health>,
) -> anyhow::Result<Stream>
where
    f32: FromSample<T>,
{
    let (width, frame_seconds) =
        (usize::from(config.channels), 1.0 / f64::from(config.sample_rate));
    let (on_error, health) = (on_error(health), Arc::clone(health));
    let callback = move |samples: &[T], info: &cpal::InputCallbackInfo| {
        let (now, stamps) = (Instant::now(), info.timestamp());
        // Whatever a driver says, the first frame is at least a block old.
        let block_seconds = (samples.len() / width) as f64 * frame_seconds;
        let stated = stamps.callback.saturating_duration_since(stamps.capture);
        let latency_seconds = stated.as_secs_f64().min(1.0).max(block_seconds);
        let mut captured = now - Duration::from_secs_f64(latency_seconds);
        for chunk in samples.chunks(PACKET_FRAMES * width) {
            let mut packet = Packet {
                captured,
                latency_seconds,
                follows_gap: health.has_skipped.swap(false, Ordering::Relaxed),
                length: chunk.len() / width,
                frames: [[0.0; 2]; PACKET_FRAMES],
            };
            for (frame, samples) in packet.frames.iter_mut().zip(chunk.chunks_exact(width)) {
                *frame = sides.map(|side| samples[side].to_sample());
            }
            health
                .has_sounded
                .fetch_or(packet.frames.iter().any(|&frame| frame != [0.0; 2]), Ordering::Relaxed);
            captured += Duration::from_secs_f64(packet.length as f64 * frame_seconds);
            _ = packets.push(packet);
        }
        health.count_callback();
    };
    Ok(device.build_input_stream(config, callback, on_error, None)?)
}

pub fn play<T: SizedSample + FromSample<f32>>(
    device: &Device,
    config: StreamConfig,
    mut speaker: Speaker,
    health: &Arc<Health>,
) -> anyhow::Result<Stream> {
    let (width, frame_seconds) =
        (usize::from(config.channels), 1.0 / f64::from(config.sample_rate));
    let (on_error, health, mut frames) =
        (on_error(health), Arc::clone(health), vec![[0.0; 2]; MAX_FRAMES]);
    let callback = move |samples: &mut [T], info: &cpal::OutputCallbackInfo| {
        if health.has_skipped.swap(false, Ordering::Relaxed) {
            speaker.forget_timing();
        }
        let stamps = info.timestamp();
        let mut heard = Instant::now() + stamps.playback.saturating_duration_since(stamps.callback);
        for chunk in samples.chunks_mut(MAX_FRAMES * width) {
            let frames = &mut frames[..chunk.len() / width];
            speaker.fill(frames, heard);
            heard += Duration::from_secs_f64(frames.len() as f64 * frame_seconds);
            chunk.fill(T::EQUILIBRIUM);
            for (samples, frame) in chunk.chunks_exact_mut(width).zip(frames) {
                for (sample, value) in samples.iter_mut().zip(frame) {
                    *sample = T::from_sample(value.clamp(-1.0, 1.0));
                }
            }
        }
        health.count_callback();
    };
    Ok(device.build_output_stream(config, callback, on_error, None)?)
}
