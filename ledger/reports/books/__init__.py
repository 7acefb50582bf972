"""The accountant's reports. Amounts are net of VAT, and a positive balance is a credit."""
