"""Tell what goes together from what meets by chance. docs/chance.md has the model and its reasons."""
