# One panel under the key `stocks`.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  prices: {type: string, minLength: 1}
  fetch:
    type: object
    additionalProperties: false
    required: [repository, commit, folder, column, start, end, sha256]
    properties:
      repository: {type: string, minLength: 1}
      commit: {description: the hash of a commit as a string, type: string, pattern: '^[0-9a-f]{7,64}$'}
      folder: {type: string}
      column: {type: string}
      start: &day {description: a day is YYYY-MM-DD, type: string, pattern: '^\d{4}-\d\d-\d\d$'}
      end: *day
      sha256: {type: string}
  simulate:
    type: object
    additionalProperties: false
    required: [model, size]
    properties:
      model: {type: string}
      size:
        description: a size is [p, n]
        type: array
        minItems: 2
        maxItems: 2
        items: {type: integer, minimum: 20}
  read:
    description: options of hdspectra.read_panel
    type: object
    default: {}
    propertyNames:
      enum: [gaps, max_gap, start, end, sheet, table, time_column, name_column, value_column,
             exclude, missing, encoding, delimiter, decimal, date_order, skip_rows, header,
             time_zone, serial_dates, sort_rows, transpose, max_memory_gb]
  # With neither true nor false, prices that seem to hold splits are refused.
  adjust_splits: {type: [boolean, "null"], default: null}
  factors: {type: integer, minimum: 0, default: 1}
  divide_volatility: {type: boolean, default: false}
  bootstrap_samples:
    description: a count for both methods, or one for each method that is to run
    type: [integer, object]
    default: {stieltjes: 500, logdet: 100}
    minimum: 1
    minProperties: 1
    additionalProperties: {type: integer, minimum: 1}
  batch_size: {type: integer, minimum: 1, default: 100}
  flipped_fits: {type: integer, minimum: 1, default: 4}
  control_panels: {type: integer, minimum: 1, default: 4}
  spline_kind: {enum: [interior, periodic, clamped], default: periodic}
