//! Money after the sale: invoices, credit notes and payments. Nothing that is issued is ever edited.

mod billing;
mod number;
mod posting;

pub use self::billing::{BillingTerms, Party};
pub use self::number::{Number, PostingKind};
pub use self::posting::{Document, Posting, Subject};
