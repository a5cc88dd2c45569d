//! What the passes know about the machine that the code is for.

use ir::{BinOp, Type};

ir::choice! {
    /// The machine that code is optimized for. The interpreter runs the code of any.
    pub enum Target {
        /// This computer, through Cranelift.
        Native "native",
        /// The SF4 machine.
        Sf4 "sf4",
        /// The T language.
        T "t",
        /// The While3Addr language.
        While3Addr "while3addr",
    }
}

impl Target {
    /// Whether it is a textbook's listing: every instruction costs the same, subscripts count elements and are always
    /// checked, and there is nothing beyond the four operations of arithmetic.
    pub fn is_listing(self) -> bool {
        matches!(self, Target::T | Target::While3Addr)
    }

    /// Whether a pass may bring in this operator.
    pub fn has(self, op: BinOp) -> bool {
        !self.is_listing() || matches!(op, BinOp::Add | BinOp::Sub | BinOp::Mul | BinOp::Div)
    }

    /// Whether a `select` needs no jump.
    pub fn has_select(self) -> bool {
        self == Target::Native
    }

    /// Whether there are 128-bit vectors.
    pub fn has_vectors(self) -> bool {
        self == Target::Native
    }

    /// Whether an access can scale its index by this much at no cost.
    pub fn scales_freely(self, scale: i64) -> bool {
        self.is_listing() || (self == Target::Native && matches!(scale, 1 | 2 | 4 | 8))
    }

    /// The time that an operator takes, where an integer addition takes 1.
    pub fn cost(self, op: BinOp, ty: Type) -> u32 {
        match op {
            _ if self.is_listing() => 1,
            BinOp::Div | BinOp::Rem if self == Target::Sf4 => 21,
            BinOp::Div | BinOp::Rem => 12,
            BinOp::Mul | BinOp::MulHigh => 3,
            _ if ty.is_float() && self == Target::Native => 3,
            _ => 1,
        }
    }
}
