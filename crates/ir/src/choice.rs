//! Enumerations whose values a user picks by name.

/// An enumeration whose values have names. Declare one with [`choice!`](crate::choice).
pub trait Choice: Copy + 'static {
    /// Every value, in the order declared.
    const ALL: &'static [Self];

    /// The name of this value.
    fn name(self) -> &'static str;

    /// One line about this value.
    fn description(self) -> &'static str;

    /// The value with this name.
    fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|value| value.name() == name)
    }
}

/// Declares an enumeration that implements [`Choice`]. Each variant has one line of documentation and a name.
#[macro_export]
macro_rules! choice {
    ($(#[$meta:meta])* pub enum $choice:ident { $(#[doc = $doc:literal] $variant:ident $name:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum $choice {
            $(#[doc = $doc] $variant,)*
        }

        impl $crate::Choice for $choice {
            const ALL: &'static [Self] = &[$(Self::$variant),*];

            fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            fn description(self) -> &'static str {
                match self { $(Self::$variant => $doc.trim().trim_end_matches('.')),* }
            }
        }

        impl std::fmt::Display for $choice {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.pad($crate::Choice::name(*self))
            }
        }
    };
}
