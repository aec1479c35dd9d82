//! The bundled piece, as the benchmarks hear it.

pub const RATE_HZ: u32 = 44_100;

/// Each sample twice, which is all the resampling that a measure of speed needs.
pub fn samples() -> Vec<f32> {
    let mut file = tactus::internal::AudioFile::open("assets/demo.ogg".as_ref()).unwrap();
    file.read(1 << 24).unwrap().unwrap()[0].iter().flat_map(|&sample| [sample; 2]).collect()
}
