//! Fits one steady tempo to some beats.

#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub beats: f64,
    pub seconds: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Line {
    through: Point,
    pub beat_seconds: f64,
}

impl Line {
    /// By least squares in time.
    pub fn fit(points: impl Iterator<Item = Point> + Clone) -> Self {
        let count = points.clone().count() as f64;
        let mean = |of: &dyn Fn(Point) -> f64| points.clone().map(of).sum::<f64>() / count;
        let (beats, seconds) = (mean(&|p| p.beats), mean(&|p| p.seconds));
        let covariance = mean(&|p| (p.beats - beats) * (p.seconds - seconds));
        Self {
            through: Point { beats, seconds },
            beat_seconds: covariance / mean(&|p| (p.beats - beats).powi(2)),
        }
    }

    pub fn miss_seconds(&self, point: &Point) -> f64 {
        (self.beats_at(point.seconds) - point.beats).abs() * self.beat_seconds
    }

    pub fn beats_at(&self, seconds: f64) -> f64 {
        self.through.beats + (seconds - self.through.seconds) / self.beat_seconds
    }

    pub fn seconds_at(&self, beats: f64) -> f64 {
        self.through.seconds + (beats - self.through.beats) * self.beat_seconds
    }
}
