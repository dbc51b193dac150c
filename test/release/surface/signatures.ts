import ts from 'typescript';

/** Its text, without object literals, whose members get lines of their own, and without a name's module. */
function textOf(node: ts.Node, literals: ts.TypeLiteralNode[] = []): string {
  if (ts.isTypeLiteralNode(node)) return (literals.push(node), '{…}');
  if (ts.isQualifiedName(node)) return node.right.text;
  const source = node.getSourceFile().text;
  let [text, at] = ['', node.getStart()];
  node.forEachChild((child) => {
    text += source.slice(at, child.getStart()) + textOf(child, literals);
    at = child.end;
  });
  return (text + source.slice(at, node.end)).replace(/import\(.*?\)\./g, '').replace(/\s+/g, ' ');
}

export function generics({ typeParameters }: { typeParameters?: readonly ts.Node[] }): string {
  return typeParameters ? `<${typeParameters.map((each) => textOf(each)).join(', ')}>` : '';
}

/** A type as it is written, with a line for each part that could be added on its own. */
export function typeLines(path: string, type: ts.TypeNode): string[] {
  if (ts.isParenthesizedTypeNode(type)) return typeLines(path, type.type);
  if (ts.isUnionTypeNode(type) || ts.isIntersectionTypeNode(type))
    return type.types.flatMap((each) => typeLines(path, each));
  if (ts.isFunctionTypeNode(type)) return callLines(path, type);
  const literals: ts.TypeLiteralNode[] = [];
  const text = textOf(type, literals);
  return [
    ...(text === '{…}' ? [] : [`${path}: ${text}`]),
    ...literals.flatMap(({ members }) => members.flatMap((member) => memberLines(path, member))),
  ];
}

/** Parameters go by their place, since a caller never writes their names. */
export function callLines(path: string, call: ts.SignatureDeclaration): string[] {
  return [
    ...call.parameters.flatMap(({ type, questionToken, dotDotDotToken }, at) =>
      typeLines(`${path}(${dotDotDotToken ? '...' : ''}#${at + 1}${questionToken ? '?' : ''})`, type!),
    ),
    ...(call.type ? typeLines(`${path}${generics(call)}()`, call.type) : []),
  ];
}

export const isPrivate = (member: ts.NamedDeclaration): boolean =>
  !!(ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private) ||
  (!!member.name && ts.isPrivateIdentifier(member.name));

export function memberLines(owner: string, member: ts.ClassElement | ts.TypeElement): string[] {
  if (ts.isConstructorDeclaration(member)) return callLines(`${owner}.constructor`, member);
  const { type, questionToken, initializer } = member as ts.PropertyDeclaration;
  const isStatic = ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static;
  const path = `${owner}.${isStatic ? 'static ' : ''}${member.name?.getText() ?? '[key]'}${questionToken ? '?' : ''}`;
  if (ts.isMethodDeclaration(member) || ts.isMethodSignature(member)) return callLines(path, member);
  return type ? typeLines(path, type) : [`${path}: ${initializer?.getText()}`];
}
