//! Prints each beat that the default input hears: `cargo run --release --example microphone`.

use std::error::Error;
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};

fn main() -> Result<(), Box<dyn Error>> {
    let device = cpal::default_host().default_input_device().ok_or("there is no audio input")?;
    let config = device.default_input_config()?.config();
    let (mut clock, mut worker) = tactus::RealTimeClock::with_worker(config.sample_rate)?;
    // The audio thread must not print, so it passes the beats on.
    let (mut beats, mut heard) = rtrb::RingBuffer::new(64);

    let on_audio = move |samples: &[f32], _: &cpal::InputCallbackInfo| {
        for frames in samples.chunks(256 * usize::from(config.channels)) {
            let (mut mono, frames) = ([0.0; 256], frames.chunks(config.channels.into()));
            let length = frames.len();
            mono.iter_mut().zip(frames).for_each(|(sum, frame)| *sum = frame.iter().sum());
            clock.push_mono(&mono[..length], |beat| _ = beats.push(beat));
        }
    };
    let stream = device.build_input_stream(config, on_audio, |error| eprintln!("{error}"), None)?;
    stream.play()?;

    while worker.poll() {
        while let Ok(beat) = heard.pop() {
            println!("{} of {}  {:.1} BPM", beat.beat_in_bar, beat.beats_per_bar, beat.tempo.0);
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}
