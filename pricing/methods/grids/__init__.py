"""Methods that find the law of the rate on a grid."""
