"""Operations on samples as they come: timing, filters, quality, envelopes and triggers."""
