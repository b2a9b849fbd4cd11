//! A JSON number, list or list of lists, read straight into one flat vector.

use std::fmt;

use constrained_gp::TruncatedNormal;
use serde::de::{
    Deserialize, DeserializeSeed, Deserializer, Error, SeqAccess, Unexpected, Visitor,
};

#[derive(Debug, Default)]
pub struct Array {
    /// Row after row. A `null` is held as NaN.
    pub values: Vec<f64>,
    /// The length at each depth: empty for a plain number.
    pub shape: Vec<usize>,
}

impl<'de> Deserialize<'de> for Array {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut reader = Reader::default();
        Level {
            reader: &mut reader,
            depth: 0,
        }
        .deserialize(deserializer)?;
        Ok(Self {
            values: reader.values,
            shape: reader.lengths.into_iter().flatten().collect(),
        })
    }
}

#[derive(Default)]
struct Reader {
    values: Vec<f64>,
    lengths: [Option<usize>; 2],
    number_depth: Option<usize>,
}

struct Level<'a> {
    reader: &'a mut Reader,
    depth: usize,
}

impl<'de> DeserializeSeed<'de> for Level<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Level<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a number, a list of numbers or a list of rows")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<(), E> {
        if *self.reader.number_depth.get_or_insert(self.depth) != self.depth {
            return Err(E::custom("a list mixes numbers and rows"));
        }
        self.reader.values.push(value);
        Ok(())
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_unit<E: Error>(self) -> Result<(), E> {
        self.visit_f64(f64::NAN)
    }

    /// R writes infinite bounds as "Inf" and "-Inf".
    fn visit_str<E: Error>(self, text: &str) -> Result<(), E> {
        match text.trim().parse::<f64>() {
            Ok(value) if !value.is_nan() => self.visit_f64(value),
            _ => Err(E::invalid_value(Unexpected::Str(text), &"a number")),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let Self { reader, depth } = self;
        let Some(limit) = [
            TruncatedNormal::MAX_CONSTRAINTS,
            TruncatedNormal::MAX_DIMENSION,
        ]
        .get(depth) else {
            return Err(A::Error::custom("lists are nested more than two deep"));
        };
        let mut length = 0;
        while items
            .next_element_seed(Level {
                reader,
                depth: depth + 1,
            })?
            .is_some()
        {
            length += 1;
            if length > *limit {
                return Err(A::Error::custom(format!(
                    "a list is over the limit of {limit} entries"
                )));
            }
        }
        match *reader.lengths[depth].get_or_insert(length) {
            first if first == length => Ok(()),
            first => Err(A::Error::custom(format!(
                "a row has {length} entries where the first has {first}"
            ))),
        }
    }
}
