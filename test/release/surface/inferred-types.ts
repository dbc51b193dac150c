import ts from 'typescript';
import type { Shape } from './shapes.js';

/** A type as the compiler resolves it. The text of a type that is inferred from a schema says nothing. */
export function shapeOfType(checker: ts.TypeChecker, type: ts.Type, json: ts.Type): Shape {
  const inner = (each: ts.Type) => shapeOfType(checker, each, json);
  if (checker.isTypeAssignableTo(json, type)) return ['Json'];
  if (type.flags & ts.TypeFlags.Undefined) return [];
  if (type.flags & ts.TypeFlags.TemplateLiteral) return ['string'];
  if (type.isUnion()) {
    const all = [...new Set(type.types.flatMap(inner))];
    const others = all.filter((each) => each !== 'true' && each !== 'false');
    return all.length - others.length === 2 ? [...others, 'boolean'] : all;
  }
  if (checker.isArrayType(type) || checker.isTupleType(type)) {
    const items = checker.getTypeArguments(type as ts.TypeReference);
    const step = (at: number) => (checker.isArrayType(type) ? '[]' : `[${at}]`);
    return [Object.fromEntries(items.map((item, at) => [step(at), inner(item)]))];
  }
  const isNamed = type.symbol?.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface);
  const isCallable = type.getCallSignatures().length > 0;
  if (isNamed || isCallable || !(type.flags & ts.TypeFlags.StructuredType))
    return [checker.typeToString(type)];
  const fields = type
    .getProperties()
    .map((field) => [
      `.${field.name}${field.flags & ts.SymbolFlags.Optional ? '?' : ''}`,
      inner(checker.getTypeOfSymbol(field)),
    ]);
  const members = type.getStringIndexType();
  return [Object.fromEntries(members ? [...fields, ['[key]', inner(members)]] : fields)];
}
