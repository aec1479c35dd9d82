//! Mends, on the way to the decoder, the stated length of two kinds of file that it would refuse:
//! RF64, which is otherwise a WAV, and a CAF that was cut off.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::MediaSource;

pub struct Source {
    file: File,
    length_bytes: u64,
    /// Bytes to show in place of those at a position.
    patch: Option<(u64, [u8; 8])>,
    /// For RF64, whose samples may be followed by other chunks.
    pub frames: Option<u64>,
    pub is_cut_off: bool,
}

impl Source {
    pub fn new(file: File) -> io::Result<Self> {
        let length_bytes = file.metadata()?.len();
        let mut source = Self { file, length_bytes, patch: None, frames: None, is_cut_off: false };
        match source.bytes_at(0).as_ref() {
            Some(b"RF64" | b"BW64") => {
                source.patch = Some((0, *b"RIFF\xFF\xFF\xFF\xFF"));
                // The third number of the `ds64` chunk, which comes first.
                source.frames =
                    source.bytes_at(36).map(u64::from_le_bytes).filter(|&frames| frames > 0);
            }
            Some(b"caff") => {
                source.patch = source
                    .overlong_caf_data()
                    .map(|at| (at, (length_bytes - at - 8).to_be_bytes()));
                source.is_cut_off = source.patch.is_some();
            }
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

    /// Where the data chunk's size is, if that reaches past the end of the file.
    fn overlong_caf_data(&mut self) -> Option<u64> {
        let mut start = 8;
        loop {
            let end = (start + 12u64).checked_add(u64::from_be_bytes(self.bytes_at(start + 4)?))?;
            if end > self.length_bytes {
                return (&self.bytes_at(start)? == b"data").then_some(start + 4);
            }
            start = end;
        }
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (start, count) = (self.file.stream_position()?, self.file.read(buffer)?);
        for (position, byte) in self.patch.iter().flat_map(|&(at, bytes)| (at..).zip(bytes)) {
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
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.length_bytes)
    }
}
