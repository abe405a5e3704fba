//! The ground along a path.

/// Heights above the sea at equal steps from one end of a path to the other, both included.
#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    step_m: f64,
    heights_m: Vec<f64>,
}

impl Profile {
    /// `None` unless there are at least two heights, some way apart.
    pub fn new(step_m: f64, heights_m: Vec<f64>) -> Option<Self> {
        (heights_m.len() >= 2 && step_m > 0.0).then_some(Self { step_m, heights_m })
    }

    /// From one height to the next.
    pub fn step_m(&self) -> f64 {
        self.step_m
    }

    /// One more than it has steps.
    pub fn heights_m(&self) -> &[f64] {
        &self.heights_m
    }

    /// How many steps it has.
    pub fn steps(&self) -> usize {
        self.heights_m.len() - 1
    }

    /// From end to end.
    pub fn length_m(&self) -> f64 {
        self.step_m * self.steps() as f64
    }
}
