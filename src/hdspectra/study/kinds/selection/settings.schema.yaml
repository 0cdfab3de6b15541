$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  orders:
    description: the candidates, each [AR order, MA order]
    type: array
    default: [[0, 0], [1, 0], [2, 0], [1, 1]]
    minItems: 1
    uniqueItems: true
    items: {type: array, minItems: 2, maxItems: 2, items: {type: integer, minimum: 0}}
  bootstrap_samples: {type: integer, minimum: 1, default: 100}
