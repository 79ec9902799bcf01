//! Makes `Param`, `Settings` and each parameter's facts from the rows of the table.

use super::spec::Spec;
use crate::dsp::control::choices::Value;

macro_rules! rows {
    ($(
        $(#[$doc:meta])+
        $first:ident $(| $more:ident)*, $id:literal, $field:ident: $type:ty = $default:expr, $spec:expr, $help:literal;
    )+) => {
        /// One parameter: a host control, a flag and a preset key.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Param {$(
            #[doc = concat!("`", $id, "`. ", $help, ".")]
            $first,
            $(#[doc = concat!("`", $id, "`. ", $help, ".")] $more,)*
        )+}

        impl Param {
            /// Every parameter, in the order that hosts show them.
            pub const ALL: &[Self] = &[$(Self::$first, $(Self::$more,)*)+];
        }

        pub(super) static FACTS: &[super::rows::Facts] = &[$(
            super::rows::Facts::of($id, $help, $spec, 0),
            $(super::rows::Facts::of($id, $help, $spec, Param::$more as usize - Param::$first as usize),)*
        )+];

        /// One value for each [`Param`], which gives its range and its help line.
        ///
        /// Ratios are plain: 1.0 is 100 %. A value out of range is clamped where it is used, and one that
        /// is not finite counts as the default.
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct Settings { $($(#[$doc])+ pub $field: $type,)+ }

        impl Default for Settings {
            /// Neutral settings for a live insert.
            fn default() -> Self {
                Self { $($field: $default,)+ }
            }
        }

        impl Settings {
            /// A parameter's value: for a switch 0 or 1, and for a choice its index.
            pub fn get(&self, param: Param) -> f64 {
                use super::rows::Field;
                match param {$(
                    Param::$first $(| Param::$more)* => self.$field.member(param as usize - Param::$first as usize),
                )+}
            }

            /// Sets a parameter to a number as [`get`](Self::get) gives it.
            pub fn set(&mut self, param: Param, value: f64) {
                use super::rows::Field;
                match param {$(
                    Param::$first $(| Param::$more)* => {
                        self.$field.set_member(param as usize - Param::$first as usize, value)
                    }
                )+}
            }
        }
    };
}

pub(super) use rows;

/// A field of the settings: one value, or one for each member of a family.
pub(super) trait Field {
    fn member(&self, index: usize) -> f64;
    fn set_member(&mut self, index: usize, number: f64);
}

impl<T: Value> Field for T {
    fn member(&self, _: usize) -> f64 {
        self.to_number()
    }

    fn set_member(&mut self, _: usize, number: f64) {
        *self = T::from_number(number);
    }
}

impl<T: Value, const N: usize> Field for [T; N] {
    fn member(&self, index: usize) -> f64 {
        self[index].to_number()
    }

    fn set_member(&mut self, index: usize, number: f64) {
        self[index] = T::from_number(number);
    }
}

/// What a row says of one parameter.
pub(super) struct Facts {
    pub id: Text<24>,
    pub help: Text<128>,
    pub spec: Spec,
    /// Which of its family it is, from 0.
    pub member: usize,
}

impl Facts {
    pub const fn of(id: &str, help: &str, spec: Spec, member: usize) -> Self {
        let [in_id, in_help] = match spec.family {
            Some(family) => [
                [family.letter, family.members[member].number],
                [family.phrase, family.members[member].phrase],
            ],
            None => [[""; 2]; 2],
        };
        Self { id: Text::replaced(id, in_id), help: Text::replaced(help, in_help), spec, member }
    }
}

/// Text that is put together while compiling, so that asking for it allocates nothing.
pub(super) struct Text<const ROOM: usize> {
    bytes: [u8; ROOM],
    length: usize,
}

impl<const ROOM: usize> Text<ROOM> {
    /// `text` with `new` in the place of `old`, unless that is empty.
    const fn replaced(text: &str, [old, new]: [&str; 2]) -> Self {
        let (mut made, mut rest) = (Self { bytes: [0; ROOM], length: 0 }, text.as_bytes());
        while !rest.is_empty() {
            let mut same = 0;
            while same < old.len() && same < rest.len() && rest[same] == old.as_bytes()[same] {
                same += 1;
            }
            let is_old = same > 0 && same == old.len();
            let (taken, later) = rest.split_at(if is_old { same } else { 1 });
            let added = if is_old { new.as_bytes() } else { taken };
            made.bytes.split_at_mut(made.length).1.split_at_mut(added.len()).0.copy_from_slice(added);
            (made.length, rest) = (made.length + added.len(), later);
        }
        made
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.bytes[..self.length]).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_members_words_take_the_place_of_the_familys() {
        assert_eq!(Text::<12>::replaced("mod-M-rate", ["M", "10"]).as_str(), "mod-10-rate");
        assert_eq!(Text::<12>::replaced("in a° in b", ["in b", "x"]).as_str(), "in a° x");
        assert_eq!(Text::<12>::replaced("speed", [""; 2]).as_str(), "speed");
    }
}
