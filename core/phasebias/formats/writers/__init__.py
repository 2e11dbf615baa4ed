"""Writers of the field's standard files, from the records that their readers return."""
