# The real-data study, under the key `real`.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  windows: {type: integer, minimum: 2, default: 5}
  most_series: {type: integer, minimum: 2, default: 200}
  forecast_rows_per_series: {type: number, exclusiveMinimum: 0, default: 4}
  covariance_rows_per_series: {type: number, exclusiveMinimum: 0, default: 2}
  horizons: {type: array, items: {type: integer, minimum: 2}, uniqueItems: true, default: [4, 12]}
  rivals: {enum: [all, simple], default: all}
  wheels:
    type: object
    default: {}
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [version, sha256]
      properties:
        version:
          description: a version is text such as "1.0" or 0.2.1
          type: string
          pattern: '^\d[\w.!+]*$'
        sha256: {type: string, pattern: '^[0-9a-f]{64}$'}
  panels:
    type: object
    default: {}
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      type: object
      additionalProperties: false
      dependentRequired:
        wheel: [member, recipe]
        member: [wheel]
        recipe: [wheel]
        times: [wheel]
      properties:
        file: {type: string, minLength: 1}
        wheel: {type: string}
        member: {type: string}
        recipe: {enum: [nowcastbox, yearly_growth, matlab_series, pickled_channels, price_returns]}
        options: {type: object}
        times:
          description: times are [first, last]
          type: array
          minItems: 2
          maxItems: 2
        periods: {type: array, items: {type: number, minimum: 2}}
        forecast_rows_per_series: {type: number, exclusiveMinimum: 0}
        covariance_rows_per_series: {type: number, exclusiveMinimum: 0}
        about: {type: string}
        source: {type: string}
        terms: {type: string}

$defs:
  name:
    description: a name starts with a letter or digit, and has letters, digits, _ and -
    pattern: '^[A-Za-z0-9][A-Za-z0-9_-]*$'
