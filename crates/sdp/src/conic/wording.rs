//! Restates the solver's sentences about X, y and Z in a model's own words.

use super::Sense;
use super::terms::Terms;

/// A phrase about the problem, the same for a model, and for one that was stated as its dual, in
/// SeDuMi's letters. The first that matches is taken.
const PHRASES: [[&str; 3]; 11] = [
    [
        "A(X) - b",
        "the residual of the dual's equations",
        "the residual of the equations",
    ],
    ["A'(y) - C - Z", "b - Ax - s", "c - A'y - s"],
    [
        "the negative part of X",
        "how far z is outside its cone",
        "how far x is outside its cone",
    ],
    [
        "the negative part of Z",
        "how far s is outside its cone",
        "how far s is outside its cone",
    ],
    ["tr(XZ)", "s'z", "x's"],
    [
        "far from semidefinite",
        "far outside its cone",
        "far outside its cone",
    ],
    ["X", "z", "x"],
    ["y", "x", "y"],
    ["Z", "s", "s"],
    ["primal", "dual", "primal"],
    ["dual", "primal", "dual"],
];

impl Terms {
    pub(super) fn sentence(self, sentence: &str) -> String {
        let (mut own, mut rest) = (String::new(), sentence);
        while let Some(first) = rest.chars().next() {
            let word = || rest.find(|c| !is_in_word(c)).unwrap_or(rest.len());
            let (phrase, after) = self.phrase(rest).unwrap_or_else(|| {
                let (same, after) = rest.split_at(word().max(first.len_utf8()));
                (same.to_owned(), after)
            });
            own += &phrase;
            rest = after;
        }
        own
    }

    /// The model's words for the start of `text` if they differ, and the rest of it.
    fn phrase(self, text: &str) -> Option<(String, &str)> {
        let after = |phrase| {
            text.strip_prefix(phrase)
                .filter(|rest| !rest.starts_with(is_in_word))
        };
        let column = if self.swaps_sides { 1 } else { 2 };
        let ends = [
            ("lower bound", "upper bound"),
            ("upper bound", "lower bound"),
        ];
        let ends = ends.into_iter().filter(|_| self.sense == Sense::Maximize);
        let mut phrases = PHRASES.iter().map(|row| (row[0], row[column])).chain(ends);
        let fixed = phrases.find_map(|(phrase, own)| Some((own.to_owned(), after(phrase)?)));
        fixed.or_else(|| self.numbered_phrase(text))
    }

    fn numbered_phrase(self, text: &str) -> Option<(String, &str)> {
        let number_after = |phrase: &str| {
            let rest = text.strip_prefix(phrase)?;
            let (word, rest) = rest.split_at(rest.find([' ', ',', ';']).unwrap_or(rest.len()));
            Some((word.parse::<f64>().ok()?, rest))
        };
        if let Some((value, rest)) = number_after("optimum near ") {
            Some((format!("optimum near {:.7e}", self.value(value)), rest))
        } else if let Some((number, rest)) = number_after("constraint ") {
            let own = match self.swaps_sides {
                true => format!("the dual's equation for variable {} (from 0)", number - 1.0),
                false => format!("constraint {number} (from 1)"),
            };
            Some((own, rest))
        } else {
            // A block may gather many cones, so its number would mislead.
            number_after("block ").map(|(_, rest)| ("a part".to_owned(), rest))
        }
    }
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '-'
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::Objection;
    use crate::conic::Model;

    #[test]
    fn sides_letters_and_values_become_the_model_s() {
        let mut builder = Model::builder();
        builder.sense(Sense::Maximize).constant(5.0);
        let terms = Terms::of(&builder.build().unwrap());
        assert_eq!(
            terms
                .sentence("no lower bound, since no X or y holds; a primal-dual pair, or a primal"),
            "no upper bound, since no z or x holds; a primal-dual pair, or a dual"
        );
        let error = Objection::Error {
            index: 5,
            error: 1.0,
            limit: 0.1,
        };
        for (objection, words) in [
            (error, "DIMACS error 6 (s'z)"),
            (Objection::ReducedOptimum(2.0), "near 3.0000000e0, and no x"),
            (
                Objection::Equation {
                    constraint: 7,
                    share: 1.0,
                },
                "variable 7 (from 0) misses",
            ),
            (
                Objection::Indefinite {
                    matrix: "Z",
                    block: 3,
                },
                "a part of s is too far outside",
            ),
        ] {
            let sentence = terms.sentence(&objection.to_string());
            assert!(sentence.contains(words), "{sentence}");
        }
    }
}
