"""The loss, and the Gauss–Newton iterations that lower it, with or without a grid."""
