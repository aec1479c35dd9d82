//! How hard something is to move. It is earned while the music agrees, and spent while it does not.

#[derive(Clone, Copy, Default)]
pub struct Conviction {
    /// Of clear agreement.
    pub seconds: f32,
    /// Of clear disagreement, lately.
    strain_seconds: f32,
}

/// Beyond this, a longer groove is no harder to move.
const MOST_SECONDS: f32 = 30.0;

impl Conviction {
    pub fn agree(&mut self, seconds: f32) {
        self.seconds = (self.seconds + seconds).min(MOST_SECONDS);
        self.strain_seconds = (self.strain_seconds - seconds).max(0.0);
    }

    /// Returns whether it has given way. `patience` is the strain borne for each second earned.
    pub fn disagree(&mut self, seconds: f32, patience: f32) -> bool {
        self.strain_seconds += seconds;
        let gives_way = self.strain_seconds >= self.seconds * patience;
        if gives_way {
            *self = Self::default();
        }
        gives_way
    }

    /// What disagreed has itself changed, so its case starts again.
    pub fn relax(&mut self) {
        self.strain_seconds = 0.0;
    }

    pub fn wear(&mut self, seconds: f32) {
        self.seconds = (self.seconds - seconds).max(0.0);
    }
}
