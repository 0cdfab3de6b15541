$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  frequencies:
    description: the range in radians over which the mean spectrum is judged
    type: array
    minItems: 2
    maxItems: 2
    items: {type: number, minimum: 0}
    default: [0, 3.14]
