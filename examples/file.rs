//! Prints every beat of a WAV file: `cargo run --release --example file -- song.wav`.

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("name a WAV file")?;
    let reader = hound::WavReader::open(&path).map_err(|cause| format!("{path}: {cause}"))?;
    let spec = reader.spec();
    let samples: Result<Vec<f32>, _> = match spec.sample_format {
        hound::SampleFormat::Float => reader.into_samples().collect(),
        hound::SampleFormat::Int => {
            let full_scale = (1u32 << (spec.bits_per_sample - 1)) as f32;
            reader.into_samples().map(|sample| sample.map(|n: i32| n as f32 / full_scale)).collect()
        }
    };
    let mono: Vec<f32> =
        samples?.chunks(spec.channels.into()).map(|frame| frame.iter().sum()).collect();

    for beat in tactus::hindsight(&mono, spec.sample_rate, &tactus::Options::default())? {
        let seconds = beat.time.0 as f64 / f64::from(spec.sample_rate);
        println!("{seconds:8.3} s  beat {}  {:.1} BPM", beat.beat_in_bar, beat.tempo.0);
    }
    Ok(())
}
