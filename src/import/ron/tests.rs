use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::*;
use crate::math::random::Random;

fn parsed<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, String> {
    parse(&Source::decode(Path::new("test.ron"), text.into())).map_err(|error| error.to_string())
}

#[test]
fn numbers_are_read_as_the_standard_library_reads_them() {
    let mut random = Random::new(3);
    for round in 0..5000 {
        let number = random.between(-1.0, 1.0) * 10f64.powi(round % 24 - 10);
        for text in [format!("{number}"), format!("{number:e}"), format!("{number:.*}", round as usize % 18)] {
            assert_eq!(parsed::<f64>(&text), Ok(text.parse().unwrap()), "{text}");
        }
    }
    assert_eq!(parsed("(1., .5, +2, 1_000)"), Ok((1.0, 0.5, 2.0, 1000.0)));
    for text in ["NaN", "inf", "-inf", "1e999", "1e16", "1.2.3", "-", "."] {
        assert!(parsed::<f64>(text).is_err(), "{text}");
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Sample {
    Unit,
    Text(String),
    Pair(i32, bool),
    Fields { maybe: Option<Box<Sample>>, named: BTreeMap<String, Vec<(f32, u32)>> },
}

#[test]
fn what_the_ron_crate_writes_is_read_back() {
    let named = [("a \"b\"\\\n\u{1}é".to_owned(), vec![(0.1, 7), (-3e-9, 0)]), (String::new(), Vec::new())].into();
    let inner = Sample::Fields { maybe: None, named };
    let outer = Sample::Fields { maybe: Some(inner.into()), named: BTreeMap::new() };
    let samples = vec![Sample::Unit, Sample::Text("\"#".into()), Sample::Pair(-4, true), outer];
    let pretty =
        ::ron::ser::PrettyConfig::new().extensions(::ron::extensions::Extensions::IMPLICIT_SOME).escape_strings(false);
    for text in [::ron::to_string(&samples).unwrap(), ::ron::ser::to_string_pretty(&samples, pretty).unwrap()] {
        assert_eq!(parsed::<Vec<Sample>>(&text).as_ref(), Ok(&samples), "{text}");
    }
}

#[test]
fn comments_nest_and_may_stand_anywhere() {
    assert_eq!(parsed("// a\n[ /* b /* c */ d */ 1 /**/,\t2, // e\n] // f"), Ok(vec![1, 2]));
    assert!(parsed::<Vec<i32>>("[1 /* 2]").unwrap_err().contains("never ends"));
}
