//! The translation schemes that a user can choose among.

ir::choice! {
    /// How a condition becomes jumps.
    pub enum Conditions {
        /// Compute 1 or 0, then test it.
        Numeric "numeric",
        /// Inherited true and false labels.
        Sdd "sdd",
        /// True, false and next lists, filled in afterwards.
        Backpatch "backpatch",
        /// Richards' R scheme: one label and a sense.
        Richards "richards",
        /// Bornat's B scheme: two continuations and a sense.
        Bornat "bornat",
    }
}

ir::choice! {
    /// How a statement gets to what follows it.
    pub enum Jumps {
        /// Each statement has its own labels.
        Naive "naive",
        /// Each statement inherits the label of the next.
        Next "next",
        /// Each statement ends by taking its continuation.
        Continuation "continuation",
    }
}

ir::choice! {
    /// How a `case` finds its arm.
    pub enum Case {
        /// One test after another.
        Linear "linear",
        /// Binary search.
        Binary "binary",
        /// A jump table.
        Table "table",
        /// A mix, by size and density.
        Auto "auto",
    }
}

/// One choice of each scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Schemes {
    /// For conditions.
    pub conditions: Conditions,
    /// For statements.
    pub jumps: Jumps,
    /// For `case`.
    pub case: Case,
}
