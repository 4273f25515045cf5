//! A formula as a list of parts, each of which uses only later ones.

/// A part, and whether it is to hold or to fail.
pub type Literal = (usize, bool);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    /// The conjunction of the goal. The first part is this.
    All,
    /// The state shows this fact.
    Shows(u32),
    /// A step with this label leads to the goal. Under branching, silent steps along the way may
    /// come first. Under weak, any silent steps may come before and after.
    Reaches(u32),
}

#[derive(Debug, Clone)]
pub struct Part {
    pub operator: Operator,
    /// What holds on the way to the step, and after it.
    pub way: Vec<Literal>,
    pub goal: Vec<Literal>,
    /// The states in which the earlier parts need it to fail, and to hold.
    pub demands: [Vec<u32>; 2],
}

impl Part {
    pub fn literals(&self) -> impl Iterator<Item = Literal> + '_ {
        self.way.iter().chain(&self.goal).copied()
    }
}
