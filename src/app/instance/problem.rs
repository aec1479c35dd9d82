//! Describes something that is wrong, and where the performer can mend it.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Side {
    Input,
    Output,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    pub sentence: String,
    /// `None` if no setting will help.
    pub side: Option<Side>,
}

impl Problem {
    pub fn on(side: Side, sentence: String) -> Self {
        Self { sentence, side: Some(side) }
    }
}
