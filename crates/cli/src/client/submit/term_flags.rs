//! A flag for each of a request's optional fields, made from its description.

use clap::{Arg, ArgMatches, Command};
use clearband_formats::{Field, Kind, Term};

/// The terms that were given, as they were typed.
pub struct TermFlags(pub Vec<(Field, String)>);

/// The name of the flag for `field`, without its dashes.
pub fn flag_name(field: Field) -> String {
    field.name().replace('_', "-")
}

fn flag((field, term): (Field, Term)) -> Arg {
    let (value_name, how_written) = match field.kind() {
        Kind::Text => ("LABEL", ""),
        Kind::Time => ("TIME", ""),
        Kind::Width => ("WIDTH", ""),
        Kind::PowerClass => ("CLASS", ""),
        Kind::Channels => ("CHANNELS", ", separated by commas"),
        Kind::Height => ("HEIGHT", ""),
        Kind::Angle => ("DEGREES", ""),
        Kind::Decibels => ("DB", ""),
        Kind::YesOrNo => ("yes|no", ""),
        Kind::Amount | Kind::Duration | Kind::Degrees | Kind::Metres => ("NUMBER", ""),
    };
    let default = term.default.map(|default| format!(" [default: {default}]")).unwrap_or_default();
    let flag = Arg::new(field.name())
        .long(flag_name(field))
        .value_name(value_name)
        .help(format!("{}{how_written}{default}", term.help));
    match field.kind() {
        Kind::YesOrNo => flag.num_args(0..=1).require_equals(true).default_missing_value("yes"),
        Kind::Angle => flag.allow_negative_numbers(true),
        _ => flag,
    }
}

impl clap::Args for TermFlags {
    fn augment_args(command: Command) -> Command {
        command.args(Field::terms().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for TermFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let typed = |field: Field| Some((field, matches.get_one::<String>(field.name())?.clone()));
        Ok(Self(Field::terms().filter_map(|(field, _)| typed(field)).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
