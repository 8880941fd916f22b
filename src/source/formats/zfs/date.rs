//! The value of `creation`: Unix seconds with `-p`, and otherwise a date in the user's language.

use jiff::civil::DateTime;

use super::digits::integer;
use crate::units::{Clock, Timestamp};

/// In English, German, French and Spanish.
const MONTHS: [&[&str]; 12] = [
    &["jan", "janv", "ene"],
    &["feb", "févr"],
    &["mar", "mär", "mars"],
    &["apr", "avril", "avr", "abr"],
    &["may", "mai"],
    &["jun", "juin"],
    &["jul", "juil"],
    &["aug", "août", "ago"],
    &["sep", "sept"],
    &["oct", "okt"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];

/// `Tue Jan  2  0:05 2024` in its parts. The two words are in any language.
pub(super) struct Date<'a> {
    month: &'a str,
    day: i8,
    hour: i8,
    minute: i8,
    year: i16,
    /// How many bytes it takes.
    pub(super) len: usize,
}

impl<'a> Date<'a> {
    /// The date with which `text` starts.
    pub(super) fn at_start_of(text: &'a str) -> Option<Self> {
        let mut rest = text;
        let _weekday = take_word(&mut rest);
        let month = take_word(&mut rest);
        let day = take_word(&mut rest).parse().ok()?;
        let (hour, minute) = take_word(&mut rest).split_once(':')?;
        let year = take_word(&mut rest);
        if year.len() != 4 {
            return None;
        }
        Some(Self {
            month,
            day,
            hour: hour.parse().ok()?,
            minute: minute.parse().ok()?,
            year: year.parse().ok()?,
            len: text.len() - rest.len(),
        })
    }

    /// The month, counted from 1. Chinese and Japanese write its number, as in `3月`.
    fn month_number(&self) -> Option<i8> {
        let word = self.month.trim_end_matches('.').to_lowercase();
        if let Some(number) = word.strip_suffix('月') {
            return number.parse().ok();
        }
        let index = MONTHS
            .iter()
            .position(|words| words.contains(&word.as_str()))?;
        Some(index as i8 + 1)
    }

    /// The date as an instant in the local zone, which is the one that `zfs` prints.
    fn instant(&self) -> Option<Timestamp> {
        let month = self.month_number()?;
        let civil = DateTime::new(self.year, month, self.day, self.hour, self.minute, 0, 0).ok()?;
        Clock::local().instant(civil)
    }
}

/// Takes the next word off the front of `rest`. The word is empty at the end of the text.
fn take_word<'a>(rest: &mut &'a str) -> &'a str {
    let text = rest.trim_start_matches(' ');
    let len = text.bytes().position(|byte| byte == b' ');
    let (word, after) = text.split_at(len.unwrap_or(text.len()));
    *rest = after;
    word
}

/// Whether a text starts with a date that is spelled out, in whatever language.
pub(super) fn is_date(text: &str) -> bool {
    Date::at_start_of(text).is_some()
}

/// The instant in a value of `creation`. `None` is no sign of damage, since the language of the
/// date may be unknown.
pub(super) fn time(text: &str) -> Option<Timestamp> {
    match integer(text) {
        Some(seconds) => Some(Timestamp::new(seconds.try_into().ok()?)),
        None => Date::at_start_of(text)?.instant(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_are_read_in_five_languages() {
        let minute = |text| time(text).map(|time| Clock::local().minute(time));
        for text in [
            "Tue Mar  5  0:05 2024",
            "Di Mär  5  0:05 2024",
            "mar. mars  5  0:05 2024",
            "mar MAR 5 00:05 2024",
            "火  3月  5  0:05 2024",
        ] {
            assert_eq!(minute(text).as_deref(), Some("2024-03-05 00:05"), "{text}");
        }
        assert_eq!(
            ["wt. gru  5  0:05 2024", "Tue Feb 30  0:05 2024", "-"].map(minute),
            [None, None, None]
        );
    }
}
