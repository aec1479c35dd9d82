//! Mends, on the way to the decoder, the headers of WAV and CAF files that it would refuse or
//! misread: lengths that are missing or wrong, RF64, and more channels than it has names for.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::MediaSource;

const UNKNOWN_LENGTH: [u8; 4] = [0xFF; 4];
/// WAV names this many speakers.
const MAX_NAMED_CHANNELS: u16 = 18;
/// Less than this after the samples is padding or a tag, not more samples.
const MIN_EXTRA_BYTES: u64 = 1024;

/// What the mending found out.
#[derive(Clone, Copy, Default)]
pub struct Findings {
    /// For RF64, whose samples may be followed by other chunks.
    pub frames: Option<u64>,
    pub is_cut_off: bool,
    /// Its recorder never wrote the length, or not the last one.
    pub is_unfinished: bool,
    /// The decoder is shown one channel at this many times the rate, which is the same bytes.
    pub interleaved_channels: Option<usize>,
}

pub struct Source {
    file: File,
    length_bytes: u64,
    /// Bytes to show in place of those at a position.
    patches: Vec<(u64, Vec<u8>)>,
    pub findings: Findings,
    /// A file that was cut off can fail checks of its length, which a stream does not get.
    pub is_seekable: bool,
}

impl Source {
    pub fn new(file: File) -> io::Result<Self> {
        let length_bytes = file.metadata()?.len();
        let mut source = Self {
            file,
            length_bytes,
            patches: Vec::new(),
            findings: Findings::default(),
            is_seekable: true,
        };
        match source.bytes_at(0).as_ref() {
            Some(b"RF64" | b"BW64") => {
                source.patches.push((0, b"RIFF\xFF\xFF\xFF\xFF".into()));
                // The third number of the `ds64` chunk, which comes first.
                source.findings.frames =
                    source.bytes_at(36).map(u64::from_le_bytes).filter(|&frames| frames > 0);
                source.mend_wav();
            }
            Some(b"RIFF") => _ = source.mend_wav(),
            Some(b"caff") => _ = source.mend_caf(),
            _ => {}
        }
        source.file.rewind()?;
        Ok(source)
    }

    fn bytes_at<const N: usize>(&mut self, position: u64) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.file
            .seek(SeekFrom::Start(position))
            .and_then(|_| self.file.read_exact(&mut bytes))
            .ok()?;
        Some(bytes)
    }

    fn mend_wav(&mut self) -> Option<()> {
        let mut start = 12;
        loop {
            let (name, size) =
                (self.bytes_at(start)?, u64::from(u32::from_le_bytes(self.bytes_at(start + 4)?)));
            let end = start + 8 + size.next_multiple_of(2);
            match &name {
                b"fmt " => _ = self.mend_wav_channels(start + 8, size),
                b"data" => {
                    // The outer length is often wrong, and says nothing that this one does not.
                    self.patches.push((4, UNKNOWN_LENGTH.into()));
                    if self.length_bytes > end + MIN_EXTRA_BYTES && !self.is_chunk_or_tag(end) {
                        self.patches.push((start + 4, UNKNOWN_LENGTH.into()));
                        self.findings.is_unfinished = true;
                    }
                    return Some(());
                }
                _ => {}
            }
            start = end;
        }
    }

    /// Some writers leave out the byte that pads an odd length.
    fn is_chunk_or_tag(&mut self, position: u64) -> bool {
        [position, position - 1].into_iter().any(|start| {
            let Some([name @ .., a, b, c, d]) = self.bytes_at::<8>(start) else { return false };
            let fits =
                start + 8 + u64::from(u32::from_le_bytes([a, b, c, d])) <= self.length_bytes + 1;
            name.starts_with(b"ID3")
                || name.starts_with(b"APE")
                || (fits && name.iter().all(|byte| (b' '..=b'z').contains(byte)))
        })
    }

    fn mend_wav_channels(&mut self, format: u64, size: u64) -> Option<()> {
        let channels = u16::from_le_bytes(self.bytes_at(format + 2)?);
        if channels > MAX_NAMED_CHANNELS {
            let rate_hz =
                u32::from_le_bytes(self.bytes_at(format + 4)?).checked_mul(channels.into())?;
            let sample_bytes = u16::from_le_bytes(self.bytes_at(format + 12)?) / channels;
            self.patches
                .push((format + 2, [&1u16.to_le_bytes()[..], &rate_hz.to_le_bytes()].concat()));
            self.patches.push((format + 12, sample_bytes.to_le_bytes().into()));
            if size >= 24 {
                self.patches.push((format + 20, 1u32.to_le_bytes().into()));
            }
            self.findings.interleaved_channels = Some(channels.into());
        }
        Some(())
    }

    /// A data chunk whose size is -1, or reaches past the end of the file, ends with the file.
    fn mend_caf(&mut self) -> Option<()> {
        let mut start = 8;
        loop {
            let size = u64::from_be_bytes(self.bytes_at(start + 4)?);
            let end = size.saturating_add(start + 12);
            if end > self.length_bytes && &self.bytes_at(start)? == b"data" {
                self.patches
                    .push((start + 4, (self.length_bytes - start - 12).to_be_bytes().into()));
                (self.findings.is_unfinished, self.findings.is_cut_off) =
                    (size == u64::MAX, size != u64::MAX);
                return Some(());
            }
            start = end.min(self.length_bytes);
        }
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (start, count) = (self.file.stream_position()?, self.file.read(buffer)?);
        for (position, &byte) in self.patches.iter().flat_map(|(at, bytes)| (*at..).zip(bytes)) {
            if (start..start + count as u64).contains(&position) {
                buffer[(position - start) as usize] = byte;
            }
        }
        Ok(count)
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

impl MediaSource for Source {
    fn is_seekable(&self) -> bool {
        self.is_seekable
    }

    fn byte_len(&self) -> Option<u64> {
        self.is_seekable.then_some(self.length_bytes)
    }
}
