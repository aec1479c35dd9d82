use crate::tracker::Step;
#[derive(Default)]
pub struct SignatureBuilder;
pub struct Signature;
#[derive(Clone, Copy)]
pub struct Likeness {
    pub similarity: f32,
    pub speed_ratio: f64,
}
impl SignatureBuilder {
    pub fn add(&mut self, _: &Step) {}
    pub fn finish(self) -> Option<Signature> {
        None
    }
}
impl Signature {
    pub fn compare(&self, _: &Self) -> Likeness {
        todo!()
    }
}
