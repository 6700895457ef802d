//! RON on one line, as a serde serializer: the inverse of the scene file's reader.
//!
//! `Some` and the names of structs are left out, a variant shares its brackets with the struct that it holds, and
//! numbers are as short as they can be without changing.

use std::fmt::{self, Write};

use serde::ser::{self, Serialize, Serializer};

use crate::scene::values::{LARGEST_NUMBER, LINK};

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl ser::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(message.to_string())
    }
}

pub struct Writer<'a> {
    pub text: String,
    rebase: &'a dyn Fn(&str) -> String,
    is_at_link: bool,
    /// Where the last struct started.
    last_struct: Option<usize>,
}

/// The items between two brackets.
pub struct Items<'w, 'a> {
    writer: &'w mut Writer<'a>,
    start: usize,
    is_empty: bool,
    close: char,
}

impl<'a> Writer<'a> {
    pub fn new(rebase: &'a dyn Fn(&str) -> String) -> Self {
        Self { text: String::new(), rebase, is_at_link: false, last_struct: None }
    }

    fn put(&mut self, value: impl fmt::Display) -> Result<(), Error> {
        write!(self.text, "{value}").map_err(ser::Error::custom)
    }

    fn number(&mut self, number: impl fmt::Display + fmt::LowerExp + Into<f64> + Copy) -> Result<(), Error> {
        match number.into().abs() {
            0.0 => self.put(0),
            ..1e-5 => self.put(format_args!("{number:e}")),
            ..=LARGEST_NUMBER => self.put(number),
            _ => Err(Error(format!("found {number:e} in the scene, expected no number beyond {LARGEST_NUMBER:e}"))),
        }
    }

    fn open(&mut self, name: &str, [open, close]: [char; 2]) -> Result<Items<'_, 'a>, Error> {
        let start = self.text.len();
        self.text.push_str(name);
        self.text.push(open);
        Ok(Items { writer: self, start, is_empty: true, close })
    }
}

macro_rules! plain {
    ($($method:ident $type:ty,)*) => {$(
        fn $method(self, value: $type) -> Result<(), Error> {
            self.put(value)
        }
    )*};
}

const ROUND: [char; 2] = ['(', ')'];

impl<'w, 'a> Serializer for &'w mut Writer<'a> {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Items<'w, 'a>;
    type SerializeTuple = Items<'w, 'a>;
    type SerializeTupleStruct = Items<'w, 'a>;
    type SerializeTupleVariant = Items<'w, 'a>;
    type SerializeMap = Items<'w, 'a>;
    type SerializeStruct = Items<'w, 'a>;
    type SerializeStructVariant = Items<'w, 'a>;

    plain! {
        serialize_bool bool, serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64,
        serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64,
    }

    fn serialize_f32(self, value: f32) -> Result<(), Error> {
        self.number(value)
    }

    fn serialize_f64(self, value: f64) -> Result<(), Error> {
        self.number(value)
    }

    fn serialize_char(self, value: char) -> Result<(), Error> {
        self.serialize_str(value.encode_utf8(&mut [0; 4]))
    }

    /// Rust's escapes are RON's.
    fn serialize_str(self, value: &str) -> Result<(), Error> {
        let rebased = std::mem::take(&mut self.is_at_link).then(|| (self.rebase)(value));
        self.put(format_args!("{:?}", rebased.as_deref().unwrap_or(value)))
    }

    fn serialize_bytes(self, value: &[u8]) -> Result<(), Error> {
        self.collect_seq(value)
    }

    fn serialize_none(self) -> Result<(), Error> {
        self.put("None")
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Error> {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result<(), Error> {
        self.put("()")
    }

    fn serialize_unit_struct(self, _: &'static str) -> Result<(), Error> {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Result<(), Error> {
        self.put(variant)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: &'static str, value: &T) -> Result<(), Error> {
        self.is_at_link = name == LINK;
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<(), Error> {
        self.put(variant)?;
        let start = self.text.len();
        value.serialize(&mut *self)?;
        if self.last_struct != Some(start) {
            self.text.insert(start, '(');
            self.text.push(')');
        }
        Ok(())
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Items<'w, 'a>, Error> {
        self.open("", ['[', ']'])
    }

    fn serialize_tuple(self, _: usize) -> Result<Items<'w, 'a>, Error> {
        self.open("", ROUND)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Items<'w, 'a>, Error> {
        self.open("", ROUND)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Items<'w, 'a>, Error> {
        self.open(variant, ROUND)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Items<'w, 'a>, Error> {
        self.open("", ['{', '}'])
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Items<'w, 'a>, Error> {
        let is_outermost = self.text.is_empty();
        self.open(if is_outermost { name } else { "" }, ROUND)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Items<'w, 'a>, Error> {
        self.open(variant, ROUND)
    }
}

impl Items<'_, '_> {
    fn item<T: Serialize + ?Sized>(&mut self, name: Option<&str>, value: &T) -> Result<(), Error> {
        if !std::mem::take(&mut self.is_empty) {
            self.writer.text.push_str(", ");
        }
        if let Some(name) = name {
            self.writer.text.extend([name, ": "]);
        }
        value.serialize(&mut *self.writer)
    }

    fn close(self, is_struct: bool) -> Result<(), Error> {
        self.writer.last_struct = is_struct.then_some(self.start);
        self.writer.put(self.close)
    }
}

macro_rules! items {
    ($($trait:ident $method:ident($($name:ident)?) $is_struct:literal,)*) => {$(
        impl ser::$trait for Items<'_, '_> {
            type Ok = ();
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &T) -> Result<(), Error> {
                self.item(None$(.or(Some($name)))?, value)
            }

            fn end(self) -> Result<(), Error> {
                self.close($is_struct)
            }
        }
    )*};
}

items! {
    SerializeSeq serialize_element() false,
    SerializeTuple serialize_element() false,
    SerializeTupleStruct serialize_field() false,
    SerializeTupleVariant serialize_field() false,
    SerializeStruct serialize_field(name) true,
    SerializeStructVariant serialize_field(name) false,
}

impl ser::SerializeMap for Items<'_, '_> {
    type Ok = ();
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Error> {
        self.item(None, key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.writer.put(": ")?;
        value.serialize(&mut *self.writer)
    }

    fn end(self) -> Result<(), Error> {
        self.close(false)
    }
}
